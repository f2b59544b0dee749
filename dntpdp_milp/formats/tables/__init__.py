"""Tables of lines and buses, from delimited text and workbooks."""
