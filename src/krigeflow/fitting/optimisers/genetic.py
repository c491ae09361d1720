"""A real-coded genetic algorithm, with the Laplace crossover and power mutation that Yasojima and others use."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem


def genetic_algorithm(problem: Problem) -> Floats:
    settings = problem.settings.ga
    population = problem.rng.random((settings.population, len(problem.space)))
    population[0] = problem.starts[0]
    costs = problem.costs(population)
    best, lowest = population[costs.argmin()], costs.min()
    problem.progress.append(float(lowest))
    for _ in range(settings.generations - 1):
        population, costs = (_crowd if settings.crowding else _next_generation)(problem, population, costs)
        if costs.min() < lowest:
            best, lowest = population[costs.argmin()], costs.min()
        problem.progress.append(float(lowest))
    return np.asarray(best)


def _next_generation(problem: Problem, population: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """The elite, and the children of tournament winners."""
    settings = problem.settings.ga
    entrants = problem.rng.integers(len(population), size=(len(population), settings.tournament))
    winners = entrants[np.arange(len(population)), costs[entrants].argmin(axis=1)]
    children = _breed(problem, population[winners])[settings.elite :]
    elite = np.argsort(costs, kind="stable")[: settings.elite]
    return np.vstack([population[elite], children]), np.append(costs[elite], problem.costs(children))


def _crowd(problem: Problem, population: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """Deterministic crowding: a child replaces the parent that it was bred around, if it is no worse."""
    order = problem.rng.permutation(len(population))
    parents, costs = population[order], costs[order]
    children = _breed(problem, parents)
    child_costs = problem.costs(children)
    return np.where((child_costs <= costs)[:, None], children, parents), np.minimum(child_costs, costs)


def _breed(problem: Problem, parents: Floats) -> Floats:
    """One child around each parent; parents 0 and 1 are mates, as are 2 and 3, and so on."""
    settings, rng = problem.settings.ga, problem.rng
    wraps = np.array([gene.wraps for gene in problem.space.parameters])
    couple = np.arange(len(parents)) // 2
    apart = np.abs(parents - parents[np.minimum(np.arange(len(parents)) ^ 1, len(parents) - 1)])
    apart = np.where(wraps, np.minimum(apart, 1 - apart), apart)
    crossed = rng.random(len(parents)) < settings.crossover
    spread = rng.laplace(0, settings.laplace_scale, parents.shape) * crossed[:, None]
    children: Floats = parents + spread[couple] * apart
    children = np.where(wraps, children % 1, children.clip(0, 1))

    strength = rng.random(parents.shape) ** settings.mutation_power
    toward = rng.random(parents.shape) < children  # the lower or the upper bound
    mutates = rng.random(parents.shape) < settings.mutation
    return np.asarray(np.where(mutates, children + strength * (toward - children), children))
