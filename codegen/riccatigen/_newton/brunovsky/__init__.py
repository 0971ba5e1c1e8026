"""The Riccati recursion in Brunovsky coordinates (Yang, Ohtsuka and Jones), for constant A and B."""
