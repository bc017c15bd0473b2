"""The command line, which checks a certificate against a CSV file."""
