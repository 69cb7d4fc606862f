"""The operator's way: export limits as large as safety allows, then what room is left."""
