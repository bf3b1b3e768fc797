"""glTF 2.0, as .gltf or .glb: new accessors in the same document."""
