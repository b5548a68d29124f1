"""One module a topic. Each turns tables into a report's figures and listings."""
