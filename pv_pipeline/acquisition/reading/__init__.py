"""One tolerant table reader: any supported file in, headers and cells out."""
