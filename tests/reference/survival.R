# Writes survival.json: run `Rscript survival.R` in this folder. The data are synthetic.
library(survival)
set.seed(1)

array <- function(x) {
  x <- as.numeric(x)
  paste0("[", paste(ifelse(is.finite(x), sprintf("%.12g", x), "null"), collapse = ","), "]")
}
object <- function(x) paste0("{", paste0('"', names(x), '":', sapply(x, array), collapse = ","), "}")
lines <- c()
case <- function(name, input, expected) {
  lines <<- c(lines, sprintf('{"name":"%s","input":%s,"expected":%s}', name, object(input), object(expected)))
}

for (side in c(1, -1)) {
  group <- rep(0:2, c(12, 30, 18))
  live <- rep(c(1, 0, 0), 20)
  # Whole numbers give ties, and each value has one of three limits.
  y <- round(rlnorm(60, 3 + 0.2 * group + 0.3 * live, 0.5))
  limit <- sample(if (side > 0) c(30, 40, 55) else c(12, 16, 22), 60, replace = TRUE)
  bound <- side * y > side * limit
  y <- ifelse(bound, limit, y)
  type <- if (side > 0) "right" else "left"
  input <- list(y = y, bound = bound, group = group, live = live, side = side)

  for (dist in c("gaussian", "lognormal", "weibull")) {
    one <- survreg(Surv(y, !bound, type = type) ~ 0 + factor(group), dist = dist)
    own <- survreg(Surv(y, !bound, type = type) ~ 0 + factor(group) + strata(group), dist = dist)
    for (scales in c("one", "own")) {
      fit <- get(scales)
      robust <- sqrt(colSums(residuals(fit, type = "dfbeta")^2))
      case(
        sprintf("%s/%s, %s scale", dist, type, scales), c(input, own = scales == "own"),
        list(location = coef(fit), scale = rep_len(fit$scale, 3), log_likelihood = fit$loglik[2], robust_se = robust[1:3])
      )
    }
  }

  # survdiff takes only lower bounds, so upper ones are turned round.
  time <- if (side > 0) y else 1000 - y
  test <- survdiff(Surv(time, !bound) ~ live + strata(group))
  case(paste0("log_rank/", type), input, list(statistic = test$chisq, p_value = test$pvalue))
  fit <- survfit(Surv(time, !bound) ~ 1, conf.int = 0.8, conf.type = "log-log")
  curve <- summary(fit)
  back <- function(t) if (side > 0) t else 1000 - t
  case(
    paste0("kaplan_meier/", type), input,
    list(values = back(curve$time), beyond = curve$surv, low = curve$lower, high = curve$upper, median = back(curve$table[["median"]]))
  )
}

# Values found at inspections, among exact ones and bounds in both directions. NA is an open end.
for (step in c(4, 15)) {
  group <- rep(0:2, c(20, 40, 30))
  y <- rlnorm(90, 3.2 + 0.2 * group, 0.45)
  start <- runif(90, 0, step)
  least <- round(start + step * floor((y - start) / step), 1)
  most <- least + step
  exact <- seq_along(y) %% 9 == 0
  least[exact] <- most[exact] <- round(y[exact], 1)
  most[least > 45] <- NA
  least[least < 8] <- NA
  input <- list(least = least, most = most, group = group)
  found <- Surv(least, most, type = "interval2")
  for (dist in c("gaussian", "lognormal", "weibull")) {
    one <- survreg(found ~ 0 + factor(group), dist = dist)
    own <- survreg(found ~ 0 + factor(group) + strata(group), dist = dist)
    for (scales in c("one", "own")) {
      fit <- get(scales)
      case(
        sprintf("interval_%s/every %d, %s scale", dist, step, scales), c(input, own = scales == "own"),
        list(location = coef(fit), scale = rep_len(fit$scale, 3), log_likelihood = fit$loglik[2])
      )
    }
  }
}
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "survival.json")
cat(R.version.string, "with survival", format(packageVersion("survival")), "\n")
