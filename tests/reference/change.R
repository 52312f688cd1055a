# Writes change.json from panel.csv. Run in this folder: Rscript change.R
# It needs the R packages survey and jsonlite. The tests only read its output.
suppressMessages(library(survey))
rows <- read.csv("panel.csv")
rows$id <- as.integer(interaction(rows$psu, rows$stratum, drop = TRUE))
rows$up <- as.numeric(rows$wave2 > rows$wave1)
rows$down <- as.numeric(rows$wave2 < rows$wave1)
rows$step <- rows$wave2 - rows$wave1
rows$gain <- (rows$wave2 == 2) - (rows$wave1 == 2)
rows$a <- factor(rows$wave1)
rows$b <- factor(rows$wave2)
rows$lost <- as.numeric(is.na(rows$wave2))
whole <- svydesign(ids = ~id, strata = ~stratum, weights = ~weight, data = rows)
design <- subset(whole, !is.na(step))
pair <- function(x) unname(c(coef(x), SE(x)))
both <- function(x) list(estimate = unname(coef(x)), std_error = unname(unlist(SE(x))))

out <- list(about = paste("Made from panel.csv by change.R, with R's survey", packageVersion("survey"), "(Lumley)."))
means <- svymean(~ up + down + step + a + b, design)
grid <- expand.grid(i = 1:4, j = 1:4)
position <- paste(sprintf("(%d)*a%d*b%d", sign(grid$j - grid$i), grid$i, grid$j), collapse = "+")
formulas <- c(net_shift = "up - down", mean_change = "step", relative_position = position, log_odds_ratio = "log(up / down)")
out$change <- lapply(formulas, function(f) pair(svycontrast(means, str2lang(f))))
between <- function(f) pair(svycontrast(svyby(f, ~region, design, svymean, covmat = TRUE), c(1, -1)))
out$north_minus_south <- list(mean_change = between(~step), category_2 = between(~gain))
out$shares <- both(svymean(~ a + b, design))
# These two run over the first wave's answer fastest.
out$transitions <- both(svyby(~b, ~a, design, svymean))
out$jackknife_transitions <- both(svyby(~b, ~a, subset(as.svrepdesign(whole, "JKn"), !is.na(step)), svymean))

# Two steps, there and back, with each person's in their own PSU.
back <- transform(rows, a = b, b = a)
steps <- subset(svydesign(ids = ~id, strata = ~stratum, weights = ~weight, data = rbind(rows, back)), !is.na(step))
out$pooled <- both(svyby(~b, ~a, steps, svymean))

asked <- subset(whole, !is.na(a))
lost <- svyby(~lost, ~a, asked, svymean, covmat = TRUE)
differences <- cbind(-1, diag(3))
gaps <- differences %*% coef(lost)
out$attrition <- c(both(lost), wald = drop(t(gaps) %*% solve(differences %*% vcov(lost) %*% t(differences), gaps)))

jsonlite::write_json(out, "change.json", digits = 13, auto_unbox = TRUE, pretty = TRUE)
