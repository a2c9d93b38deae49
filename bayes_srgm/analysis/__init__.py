"""Tools that judge, compare and study fits."""
