"""Results, models and reports as files of plain data. docs/guide/saving.md has the format."""
