"""The live service under the load of a site."""
