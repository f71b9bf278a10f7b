"""Present results: verdicts, tables, pictures, the HTML report and exports."""
