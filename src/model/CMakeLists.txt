epifront_layer(model epifront_expr)
