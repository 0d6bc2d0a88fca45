epifront_layer(space epifront_model Eigen3::Eigen)
