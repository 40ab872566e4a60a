"""What the rows below a header are: records, or units, notes and totals among them."""
