epifront_layer(io epifront_study)
