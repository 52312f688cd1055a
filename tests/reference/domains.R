# Writes domains.json from panel.csv, and schools.csv from the survey package's apiclus2 (California
# Academic Performance Index). Run in this folder: Rscript domains.R. The tests only read its output.
suppressMessages(library(survey))
pair <- function(x) unname(c(coef(x), SE(x)))
out <- list(about = paste("Made by domains.R, with R's survey", packageVersion("survey"), "(Lumley). Pairs are [estimate, std_error] of the mean change."))

data(api)
band <- function(x) findInterval(x, c(600, 750)) + 1
schools <- with(apiclus2, data.frame(dnum, snum, fpc1, fpc2 = as.numeric(fpc2), pw, stype, before = band(api99), after = band(api00)))
write.csv(schools, "schools.csv", row.names = FALSE, quote = FALSE)
two <- svydesign(id = ~ dnum + snum, fpc = ~ fpc1 + fpc2, data = schools)
out$two_stages <- pair(svymean(~ I(after - before), two))
out$two_stages_elementary <- pair(svymean(~ I(after - before), subset(two, stype == "E")))
out$two_stages_dof <- c(degf(two), degf(subset(two, stype == "E")))
out$first_stage <- pair(svymean(~ I(after - before), svydesign(id = ~ dnum + snum, weights = ~pw, data = schools)))

rows <- transform(read.csv("panel.csv"), step = wave2 - wave1)
rows$id <- as.integer(interaction(rows$psu, rows$stratum, drop = TRUE))
rows$lonely <- ifelse(rows$id == 1, 0, rows$stratum)
design <- svydesign(ids = ~id, strata = ~stratum, weights = ~weight, data = rows)
out$south_dof <- degf(subset(design, region == "south" & !is.na(step)))
options(survey.lonely.psu = "average")
averaged <- svydesign(ids = ~id, strata = ~lonely, weights = ~weight, data = rows)
for (name in c("north", "south")) out$average[[name]] <- pair(svymean(~step, subset(averaged, region == name & !is.na(step))))

# Three PSUs, in eight replicates. The fourth leaves the domain empty, and one weight is negative.
factors <- rbind(c(2, 0, 1, 0, 1.5, 0.5, 2, -0.1), c(0, 2, 1, 0, 0.5, 2, 1, 1), c(1, 1, 0, 0, 2, 0.5, 0, 2))
weights <- rbind(factors, matrix(1, 37, 8))[rows$id, ] * rows$weight
replicated <- svrepdesign(data = rows, weights = ~weight, repweights = weights, type = "successive-difference", mse = TRUE)
out$empty_replicate <- list(factors = factors, mean = pair(suppressWarnings(svymean(~step, subset(replicated, id <= 3 & !is.na(step))))))

jsonlite::write_json(out, "domains.json", digits = 13, auto_unbox = TRUE, pretty = TRUE)
