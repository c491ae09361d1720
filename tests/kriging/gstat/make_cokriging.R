# Stores gstat's cokriging of log lead, known at every fifth Meuse site, with log zinc at every second.
# Run it from the project's root. The stored answers are those of gstat 2.1.6.
library(gstat)
meuse <- read.csv("data/meuse.csv")
lead <- meuse[seq(1, 155, 5), ]
zinc <- meuse[seq(1, 155, 2), ]
targets <- meuse[-seq(1, 155, 5), c("x", "y")][seq(1, 124, 3), ]  # zinc is known at some of them
model <- gstat(NULL, "lead", log(lead) ~ 1, lead, locations = ~ x + y, model = vgm(0.5, "Exp", 400, 0.06))
model <- gstat(model, "zinc", log(zinc) ~ 1, zinc, locations = ~ x + y, model = vgm(0.6, "Exp", 400, 0.05))
model <- gstat(model, c("lead", "zinc"), model = vgm(0.51, "Exp", 400, 0.04))
found <- predict(model, targets, debug.level = 0)
answers <- data.frame(targets, mean = round(found$lead.pred, 8), variance = round(found$lead.var, 8))
write.csv(answers, "tests/kriging/gstat/cokriging.csv", row.names = FALSE, quote = FALSE)
