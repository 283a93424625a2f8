"""From source files to stored rows: finding, parsing and recording files, and what stays when they change."""
