"""The report, report.html, which is one file that opens offline."""
