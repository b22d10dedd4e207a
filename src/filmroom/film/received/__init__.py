"""Films that devices print to us: attributes and pixels in; a sheet, a PDF and an image out."""
