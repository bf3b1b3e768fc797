"""USD and USDZ, through `pxr`: the primvar is set in the layer and variant that defines it."""
