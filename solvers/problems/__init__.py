"""Problems to solve. Each is an oracle that computes its constants when first asked for them."""
