"""The methods of `solve` and `operate`; `registry` lists them."""
