epifront_layer(expr epifront_support)
