"""The gettext catalogues of the pages. docs/report.md says how to update them."""
