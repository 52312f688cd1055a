# Writes survey.json from panel.csv. Run in this folder: Rscript survey.R
# It needs the R packages survey and jsonlite. The tests only read its output.
suppressMessages(library(survey))
rows <- read.csv("panel.csv")
rows$id <- as.integer(interaction(rows$psu, rows$stratum, drop = TRUE))
rows$pair <- (rows$id + 1) %/% 2
rows$population <- 10 + 3 * rows$stratum
rows$lonely <- ifelse(rows$id == 1, 0, rows$stratum)
rows$a <- factor(rows$wave1)
rows$b <- factor(rows$wave2)
complete <- !is.na(rows$a) & !is.na(rows$b)

# Cell indicators, zero for incomplete rows, so that every row stays in the design.
cell <- function(i, j, prefix = "") sprintf("%sc%d%d", prefix, i, j)
grid <- expand.grid(i = 1:4, j = 1:4)
for (k in 1:16) {
  inside <- complete & rows$wave1 == grid$i[k] & rows$wave2 == grid$j[k]
  rows[[cell(grid$i[k], grid$j[k])]] <- as.numeric(inside)
  for (region in unique(rows$region)) {
    rows[[cell(grid$i[k], grid$j[k], region)]] <- as.numeric(inside & rows$region == region)
  }
}

psi <- function(prefix = "") {
  up <- grid[grid$i < grid$j, ]
  a <- cell(up$i, up$j, prefix)
  b <- cell(up$j, up$i, prefix)
  n <- paste(cell(grid$i, grid$j, prefix), collapse = "+")
  gamma <- sprintf("((%s)/(%s))", paste(sprintf("(%s-%s)^2/(%s+%s)", a, b, a, b), collapse = "+"), n)
  delta <- sprintf("((%s)/(%s))", paste(c(a, b), collapse = "+"), n)
  sprintf("((1-%s)*%s/(%s*(1-%s)))", delta, gamma, delta, gamma)
}
columns <- grep("c[1-4][1-4]$", names(rows), value = TRUE)
linearised <- function(design, formula = psi()) {
  result <- svycontrast(svytotal(reformulate(columns), design), str2lang(formula))
  unname(c(coef(result), SE(result)))
}
replicated <- function(design, formula = psi()) {
  result <- withReplicates(design, function(w, data) eval(str2lang(formula), as.list(colSums(w * data[columns]))))
  unname(c(coef(result), SE(result)))
}
design_of <- function(...) svydesign(ids = ~id, weights = ~weight, data = rows, ...)
design <- design_of(strata = ~stratum)

out <- list(about = paste(
  "Made from panel.csv by survey.R, with R's survey", packageVersion("survey"),
  "(Lumley). Pairs are [estimate, std_error] of the Wald-type measure."
))
out$fpc <- linearised(design_of(strata = ~stratum, fpc = ~population))
out$north_minus_south <- linearised(design, paste(psi("north"), "-", psi("south")))
for (rule in c("certainty", "adjust", "average")) {
  options(survey.lonely.psu = rule)
  out$single_psu[[rule]] <- linearised(design_of(strata = ~lonely))
}

set.seed(1)
signs <- 2 * hadamard(max(rows$id) + 1) - 1
successive <- 1 + 2^-1.5 * (signs[rows$id + 1, ] - signs[rows$id + 2, ])
paired <- design_of(strata = ~pair)
schemes <- list(
  jackknife = as.svrepdesign(design_of(), "JK1"),
  stratified_jackknife = as.svrepdesign(design, "JKn"),
  brr = as.svrepdesign(paired, "BRR"),
  brr_mse = as.svrepdesign(paired, "BRR", mse = TRUE),
  fay = as.svrepdesign(paired, "Fay", fay.rho = 0.3),
  bootstrap = as.svrepdesign(design_of(), "subbootstrap", replicates = 20),
  successive_difference = svrepdesign(
    data = rows, weights = ~weight, repweights = successive * rows$weight,
    type = "successive-difference", mse = FALSE
  )
)
out$jackknife_north_minus_south <- replicated(schemes$stratified_jackknife, paste(psi("north"), "-", psi("south")))
first <- match(sort(unique(rows$id)), rows$id)
for (name in names(schemes)) {
  scheme <- schemes[[name]]
  factors <- (weights(scheme, "analysis") / rows$weight)[first, ]
  levels <- sort(unique(round(as.vector(factors), 13)))
  pairs <- svymean(~I(c12 - c21) + I(c13 - c31) + I(c14 - c41) + I(c23 - c32) + I(c24 - c42) + I(c34 - c43), subset(scheme, complete))
  out$replicates[[name]] <- list(
    psi = replicated(scheme), dof = degf(scheme), scale = scheme$scale * scheme$rscales,
    wald = drop(coef(pairs) %*% solve(vcov(pairs), coef(pairs))),
    # One string a PSU: the position in `levels` of its weight factor in each replicate.
    levels = levels,
    factors = apply(factors, 1, function(f) paste(match(round(f, 13), levels) - 1, collapse = ""))
  )
}

# survey 4.1 sums the squared entries of the design-effect matrix. That is the trace of its square,
# which Rao and Scott's formula needs, only if the matrix is symmetric, and here it is not.
assignInNamespace("tr2", function(m) sum(diag(m %*% m)), "survey")
answered <- subset(design, complete)
independence <- svyloglin(~ a + b, answered)
saturated <- update(independence, ~ . + a:b)
mirror <- function(a, b) factor(paste(pmin(as.integer(a), as.integer(b)), pmax(as.integer(a), as.integer(b))))
models <- list(
  I = independence,
  S = update(independence, ~ mirror(a, b)),
  QS = update(independence, ~ mirror(a, b) + I(b == 2) + I(b == 3) + I(b == 4))
)
for (name in names(models)) {
  model <- models[[name]]
  default <- anova(model, saturated)
  # survey takes the design effects at the observed table. This makes it take them at the fit.
  at_fit <- saturated
  at_fit$model$fitted.values <- fitted(model$model)
  model$prob.table[] <- at_fit$prob.table[] <- fitted(model$model) / model$n
  model$model$fitted.values <- fitted(saturated$model)  # only read for Pearson's statistic
  result <- anova(model, at_fit)
  out$rao_scott[[name]] <- list(
    dof = result$p, p_first_order = result$dev$p[2], p_second_order = result$dev$p[3],
    p_at_observed = default$dev$p[3]
  )
}
# Sum contrasts code TRUE as -1 and FALSE as 1, so an effect is -2 times its coefficient.
out$qs_effects <- -2 * unname(tail(coef(models$QS), 3))
out$qs_std_errors <- 2 * unname(tail(sqrt(diag(vcov(models$QS))), 3))

jsonlite::write_json(out, "survey.json", digits = 13, auto_unbox = TRUE, pretty = TRUE)
