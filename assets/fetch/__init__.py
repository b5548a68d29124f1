"""Downloads of TRA's open data into the inbox."""
