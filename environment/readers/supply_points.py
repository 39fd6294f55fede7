"""The codes by which distributors know a meter."""

import re

# Spain and Portugal, Italy, Austria, Belgium, and France, whose 14 digits are no date.
SUPPLY_POINT = re.compile(
    r"(?<![A-Z\d.,])((?:ES|PT)\d{16}[A-Z]{2}(?:\d[A-Z](?![A-Za-z\d]))?"
    r"|IT\d{3}E\d{8}|AT\d{11}[A-Z\d]{20}"
    r"|54\d{16}|(?!20[0-4]\d[01]\d[0-3]\d)\d{14}(?![\d.,]))"
)
