library(secr)

files <- function(stem) paste0(stem, seq_along(labels), ".txt")
captures <- read.capthist(
    "captures.txt", files("traps"), detector = detector_type, fmt = capture_format, noccasions = occasions,
    covnames = "sex", trapcovnames = trap_covariates, binary.usage = FALSE, verify = FALSE
)
prepare <- function(session, number) {
    if (nrow(session) > 0) covariates(session)$sex <- factor(covariates(session)$sex, c("F", "M"))
    changing <- changing_covariates[[number]]
    if (length(changing) > 0) timevaryingcov(traps(session)) <- changing
    session
}
if (ms(captures)) captures[] <- Map(prepare, captures, seq_along(labels)) else captures <- prepare(captures, 1)

as_mask <- function(table) {
    cells <- read.mask(data = table, spacing = cell_metres)
    attr(cells, "area") <- cell_hectares
    cells
}
tables <- lapply(files("mask"), read.table, header = TRUE, stringsAsFactors = TRUE)
masks <- setNames(lapply(tables, as_mask), session(captures))
mask <- if (ms(captures)) structure(masks, class = c("mask", "list")) else masks[[1]]
# An open model follows animals over the cells of every session.
whole_mask <- as_mask(unique(do.call(rbind, tables)))

wanted <- function(name) length(commandArgs(TRUE)) == 0 || name %in% commandArgs(TRUE)
estimates <- NULL
keep <- function(name, session, parameter, estimate, lower, upper) {
    rows <- data.frame(model = name, session, parameter, estimate, lower, upper)
    print(rows, row.names = FALSE)
    estimates <<- rbind(estimates, rows)
    write.csv(estimates, "estimates_from_r.csv", row.names = FALSE)
}
keep_closed <- function(name, fit) {
    if (length(fit$parindx$D) == 1) {
        density <- 100 * exp(unlist(coef(fit)["D", c("beta", "lcl", "ucl")]))
        keep(name, labels, "density", density[[1]], density[[2]], density[[3]])
    }
    if (length(fit$parindx$D) > 1) for (number in seq_along(labels)) {
        total <- region.N(fit, session = if (ms(captures)) session(captures)[number])
        total <- (if (is.data.frame(total)) total else total[[1]])["E.N", ]
        km2 <- maskarea(masks[[number]]) / 100
        keep(name, labels[number], "density", total$estimate / km2, total$lcl / km2, total$ucl / km2)
    }
    # Detection is given for the first level of each class, and with each other covariate at 0.
    for (parameter in intersect(c("g0", "lambda0", "sigma", "z"), rownames(coef(fit)))) {
        beta <- unlist(coef(fit)[parameter, c("beta", "lcl", "ucl")])
        real <- if (parameter == "g0") plogis(beta) else exp(beta)
        keep(name, labels[1], parameter, real[[1]], real[[2]], real[[3]])
    }
}
keep_open <- function(name, fit) {
    real <- predict(fit)
    # openCR gives the step from one session to the next, and SCR Desk that over one unit of time.
    limits <- c("estimate", "lcl", "ucl")
    if (!is.null(real$move.a)) real$move.a[limits] <- real$move.a[limits] / sqrt(mean(diff(times)))
    for (parameter in intersect(c("phi", "f", "lambda0", "sigma", "move.a", "p"), names(real))) {
        keep(name, labels, parameter, real[[parameter]]$estimate, real[[parameter]]$lcl, real[[parameter]]$ucl)
    }
}
