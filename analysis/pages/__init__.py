"""The templates of the HTML pages, and the files that are written beside a page."""
