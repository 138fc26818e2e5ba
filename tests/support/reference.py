"""The game and every learning rule in plain, slow Python. It shares no code with td2048.

Boards are tuples of tile values, row by row. Sums are float32 and in the kernel's order, so that
weights can be compared bit for bit.
"""

import collections
import functools
import itertools
import math
import operator

import numpy as np
from numpy import float32 as f32

MOVES = ("up", "right", "down", "left")
EMPTY = (0,) * 16
ZERO = f32(0)


@functools.cache
def lines(move, size):
    """Functions that take a board apart into lines that start at the move's wall, and one that undoes that."""
    rows, columns = size
    left = [[columns * row + column for column in range(columns)] for row in range(rows)]
    from_wall = left if move in ("left", "right") else list(zip(*left, strict=True))
    cells = from_wall if move in ("left", "up") else [line[::-1] for line in from_wall]
    return [operator.itemgetter(*line) for line in cells], operator.itemgetter(
        *np.argsort(cells, None).tolist()
    )


@functools.cache
def slide_line(line):
    tiles, slid, reward = [tile for tile in line if tile], [], 0
    while tiles:
        tile = tiles.pop(0)
        if tiles and tiles[0] == tile:
            tile += tiles.pop(0)
            reward += tile
        slid.append(tile)
    return slid + [0] * (len(line) - len(slid)), reward


def slide(board, move, size=(4, 4)):
    each_line, as_board = lines(move, size)
    tiles, total = [], 0
    for line in each_line:
        slid, reward = slide_line(line(board))
        tiles += slid
        total += reward
    after = as_board(tiles)
    return None if after == tuple(board) else (after, total)


@functools.lru_cache(maxsize=256)
def legal_moves(board, size=(4, 4)):
    return {move: result for move in MOVES if (result := slide(board, move, size))}


def with_tile(board, cell, tile):
    return (*board[:cell], tile, *board[cell + 1 :])


def empty_cells(board):
    return [cell for cell, tile in enumerate(board) if tile == 0]


def exponent(tile):
    return max(tile.bit_length() - 1, 0)


def exponents(board):
    return np.array(list(map(exponent, board)))


def pack(board):
    return sum(exponent(tile) << 4 * cell for cell, tile in enumerate(board))


def unpack(bits):
    return tuple(2 ** (bits >> 4 * cell & 15) & ~1 for cell in range(16))


def gap(board):
    return max((2**n for n in range(1, exponent(max(board))) if 2**n not in board), default=None)


def downgrade(board, threshold, repeat=False, least_gap=None):
    if not threshold or max(board) < threshold or not gap(board) or gap(board) < (least_gap or 0):
        return board
    halved = tuple(tile // 2 if tile > gap(board) else tile for tile in board)
    return downgrade(halved, threshold, True, least_gap) if repeat else halved


def upgrade(board):
    if gap(board) and max(board) < 32768:
        return tuple(tile * 2 if tile > gap(board) else tile for tile in board)
    return None


@functools.cache
def symbols(view):
    """For a range such as :4-16 or @2-8, the symbol of each tile that has one."""
    low, high = map(int, (view or ":2-32768")[1:].split("-"))
    kinds = {0: "empty"}
    for tile in (2**n for n in range(1, 16)):
        if low <= tile <= high:
            kinds[tile] = tile
        elif view[0] == ":":
            kinds[tile] = "below" if tile < low else "above"
    order = list(dict.fromkeys(kinds.values()))
    return {tile: order.index(kind) for tile, kind in kinds.items()}, len(order)


def index_of(tiles, view):
    known, base = symbols(view)
    index = 0
    for tile in reversed(tiles):
        if tile not in known:
            return None
        index = index * base + known[tile]
    return index


@functools.cache
def indexer(view):
    """`index_of` for the tiles that `picker` gives. It remembers its answers."""
    return functools.cache(lambda tiles: index_of(tiles[:-1], view))


def picker(cells):
    """A function from a board to the tiles of these cells, and one more, since one alone would be no tuple."""
    return operator.itemgetter(*cells, cells[0])


class Weights(dict):
    """The weights by (bank, table, index). For a key that it lacks, it asks `unseen`."""

    def __init__(self, unseen):
        self.unseen = unseen

    def __missing__(self, key):
        return self.unseen(key)


def path_cost(chance):
    return round(-1024 * math.log2(chance))


class Random:
    """SplitMix64."""

    GOLDEN = 0x9E3779B97F4A7C15

    def __init__(self, seed, stream, game):
        self.state = self.mix(self.mix(self.mix(seed + self.GOLDEN) + stream) + game)

    @staticmethod
    def mix(bits):
        bits %= 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    def draw(self):
        self.state += self.GOLDEN
        return self.mix(self.state)

    def side_random(self, purpose):
        return (self.mix(self.mix(self.state) + purpose) >> 11) / 2**53

    def spawn(self, board, four=0.1):
        high, low = divmod(self.draw(), 2**32)
        empty = empty_cells(board)
        return with_tile(board, empty[high * len(empty) >> 32], 4 if low < round(four * 2**32) else 2)


def symmetries(cells, size=(4, 4)):
    rows, columns = size
    for mirror in (False, True):
        for flip in (False, True):
            for transpose in (False, True) if rows == columns else (False,):
                places = [divmod(cell, columns) for cell in cells]
                places = [(rows - 1 - r if flip else r, columns - 1 - c if mirror else c) for r, c in places]
                yield [rows * c + r if transpose else columns * r + c for r, c in places]


class Learner:
    def __init__(
        self,
        tuples,
        symmetric=True,
        mode="afterstate",
        stages=(),
        promotion=False,
        four_probability=0.1,
        start=lambda bank, table, index: 0.0,
        forward=False,
        lam=0.0,
        span=1,
        restart=False,
        carousel=False,
        size=(4, 4),
        views=None,
        gamma=1,
        corner_bonus=0,
        epsilon=0,
        downgrade=None,
        downgrade_gap=None,
        late_starts=0,
        rewinds=0,
        rewind_moves=500,
        idea=None,
        next_move="played",
        final_board="read",
    ):
        """`views` has a range or "" for each tuple. `idea` has functions by kind, `features` and `MEMORY`."""
        self.reads = [
            (table, picker(image), indexer(views[table] if views else ""))
            for table, cells in enumerate(tuples)
            for image in (symmetries(cells, size) if symmetric else [cells])
        ]
        self.idea = idea or {}
        self.reads += [
            (len(tuples) + n, exponents, feature) for n, feature in enumerate(self.idea.get("features", []))
        ]
        self.corner_bonus = f32(corner_bonus)
        self.size, self.gamma, self.epsilon = size, f32(gamma), f32(epsilon)
        self.downgrade, self.downgrade_gap, self.late_starts = downgrade, downgrade_gap, f32(late_starts)
        self.mode, self.stages, self.promotion, self.four = mode, stages, promotion, four_probability
        self.start, self.forward, self.lam, self.span = start, forward, f32(lam), span
        self.restart, self.carousel = restart, carousel
        self.rewinds, self.rewind_moves = rewinds, rewind_moves
        self.next_move = next_move if mode == "afterstate" else "played"
        self.final_board = final_board if mode == "state" else "read"
        self.per_stage, self.first_stage = 4 if mode == "q" else 1, 0
        self.keys = functools.lru_cache(maxsize=4096)(self.keys)  # Most boards are valued several times.
        self.weights, self.sums, self.coherent = Weights(self.unseen_weight), {}, False
        self.entries = {stage: [] for stage in range(1, len(stages) + 1)}

    def stage(self, board):
        return sum(sum(set(board)) >= threshold for threshold in self.stages)

    def keys(self, board, bank):
        """The index is None where a read is dropped."""
        return [(bank, table, index(pick(board))) for table, pick, index in self.reads]

    def unseen_weight(self, key):
        bank, table, index = key
        if index is None:
            return ZERO
        if self.promotion and bank >= self.per_stage:
            return self.weights[bank - self.per_stage, table, index]
        self.weights[key] = f32(self.start(*key))
        return self.weights[key]

    def full_tables(self, sizes):
        """All its weights, seen or not, as an array for each (bank, table). `sizes` has each table's length."""
        seen, tables = collections.defaultdict(dict), {}
        for (bank, table, index), weight in self.weights.items():
            seen[bank, table][index] = weight
        for bank in range(self.per_stage * (len(self.stages) + 1)):
            for table, size in enumerate(sizes):
                if self.promotion and bank >= self.per_stage:
                    start = tables[bank - self.per_stage, table]
                else:
                    start = self.start(bank, table, np.arange(size))
                tables[bank, table] = np.full(size, start, "<f4")
                tables[bank, table][list(seen[bank, table])] = list(seen[bank, table].values())
        return tables

    def value(self, board, bank):
        s = [self.weights[key] for key in self.keys(board, bank)]
        s += [ZERO] * (8 - len(s))
        for read in range(8, len(s)):
            s[read % 8] += s[read]
        return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))

    def update(self, board, bank, target, alpha):
        """Returns the board's value after the update."""
        if bank // self.per_stage < self.first_stage:
            return self.value(board, bank)
        step, running = f32(alpha) * (target - self.value(board, bank)), f32(0)
        remembers = self.coherent
        for key in (key for key in self.keys(board, bank) if key[2] is not None):
            change = step
            if self.coherent:
                signed, absolute = self.sums.get(key, (f32(0), f32(0)))
                change = step * (abs(signed) / absolute) if absolute else step
                self.sums[key] = signed + step, absolute + abs(step)
            elif "step" in self.idea:
                memory = self.sums.setdefault(key, np.zeros(self.idea.get("MEMORY", 0), "f4"))
                change = f32(self.idea["step"](step, memory))
                remembers = remembers or memory.any()
            self.weights[key] = self.weights[key] + change
            running += self.weights[key]
        return running if remembers else self.value(board, bank)

    def moves(self, board):
        """For each legal move: (afterstate, what the learner takes its reward to be)."""
        shaped = self.idea.get("reward")
        rows, columns = self.size

        def reward(after, points):
            corners = [after[row * columns + column] for row in (0, rows - 1) for column in (0, columns - 1)]
            bonus = self.corner_bonus if max(after) in corners else f32(0)
            return f32(shaped(points, exponents(after)) if shaped else points) + bonus

        return {
            move: (after, reward(after, points))
            for move, (after, points) in legal_moves(board, self.size).items()
        }

    def over_spawns(self, after, q):
        """`q` takes the board and its chance."""
        empty = empty_cells(after)
        terms = [
            float(f32(chance)) * float(q(with_tile(after, cell, tile), chance / len(empty)))
            for tile, chance in ((2, 1 - self.four), (4, self.four))
            for cell in empty
        ]
        return sum(sorted(terms)) / len(empty)

    def move_values(self, board, depth=1, stage=None, cost_left=None):
        stage = self.stage(board) if stage is None else stage

        def best(spawned, chance):
            left = None if cost_left is None else cost_left - path_cost(chance)
            below = self.move_values(spawned, 1 if left and left < 0 else depth - 1, stage, left)
            moves = self.moves(spawned)
            return max((max(below[move], moves[move][1]) + 1 for move in moves), default=0)

        move_values = {}
        for move, (after, reward) in self.moves(board).items():
            if depth > 1:
                move_values[move] = reward + self.gamma * f32(self.over_spawns(after, best))
            elif self.mode == "afterstate":
                move_values[move] = reward + self.gamma * self.value(after, stage)
            elif self.mode == "state":
                mean = self.over_spawns(after, lambda spawned, _: self.state_value(spawned, stage))
                move_values[move] = reward + self.gamma * f32(mean)
            else:
                move_values[move] = self.value(board, 4 * stage + MOVES.index(move))
        return move_values

    def state_value(self, board, bank):
        is_lost = self.final_board == "zero" and not legal_moves(board, self.size)
        return ZERO if is_lost else self.value(board, bank)

    def best_from(self, board, seen):
        """The real reward of the move that is best now, and the value of its afterstate."""
        move_values = self.move_values(seen)
        move = max(move_values, key=move_values.get)
        return self.moves(board)[move][1], self.value(slide(seen, move, self.size)[0], self.stage(seen))

    def next_value(self, board, bank):
        """What a target takes for a later step."""
        return max(self.move_values(board).values()) if self.mode == "q" else self.value(board, bank)

    def learn_backward(self, steps, rewards, alpha, states=(), final=None, is_cut=False):
        """`states` has each state beside the board that it was seen as, and `final` is the final board's step."""
        later_return = updated = f32(0)
        if is_cut:
            later_return = updated = self.next_value(*final)
        elif self.final_board == "trained":
            updated = self.update(*final, ZERO, alpha)
        last_value, rewards = updated, list(rewards)
        for t in reversed(range(len(steps))):
            end = t + self.span
            if self.next_move == "best" and end < len(steps):
                rewards[t], target = self.best_from(*states[end])
                later_return = target + (later_return - self.value(*steps[end]))
            elif self.span == 1 and self.mode != "q":
                target = updated
            elif end < len(steps):
                target = self.next_value(*steps[end])
            elif is_cut:
                target = self.next_value(*final)
            else:
                is_stale = self.final_board == "trained" and t < len(steps) - 1
                target = self.value(*final) if is_stale else last_value
            if "target" in self.idea:
                target = f32(self.idea["target"](rewards[t], self.gamma * target, self.gamma * later_return))
            elif self.lam:
                target = f32(rewards[t]) + self.gamma * ((1 - self.lam) * target + self.lam * later_return)
            else:
                for reward in reversed(rewards[t:end]):
                    target = f32(reward) + self.gamma * target
            updated = self.update(*steps[t], target, alpha)
            later_return = target

    def learn_forward(self, step, rewards, values, alpha):
        """`rewards` follow the step, and `values` follow each reward."""
        target = values[-1]
        for reward, value in reversed(list(zip(rewards, values, strict=True))):
            blend = (1 - self.lam) * value + self.lam * target if self.lam else target
            target = f32(reward) + self.gamma * blend
        self.update(*step, target, alpha)

    def training_move(self, move_values, random):
        if "choose" in self.idea:
            four = np.array([move_values.get(move, -np.inf) for move in MOVES], "f4")
            return MOVES[self.idea["choose"](four, random.side_random(2))]
        if random.side_random(1) < self.epsilon:
            return list(move_values)[int(random.side_random(2) * len(move_values))]
        return max(move_values, key=move_values.get)

    def play(self, board, random, alpha, see, choose, stops_at=None, limit=None):
        """One game from a board: its states, the final one included; its score; and what it has to teach."""
        states, steps, earned, values, score = [board], [], [], [], 0

        def rewards():
            return [*earned[1:], f32(0)] if self.mode == "afterstate" else earned

        def reach(value):
            values.append(value)
            if (t := len(values) - 1 - self.span) >= 0:
                self.learn_forward(steps[t], rewards()[t : t + self.span], values[t + 1 :], alpha)

        def learn_cut_game():
            last = len(steps) - 1
            if forward:
                for t in range(max(last - self.span + 1, 0), last):
                    self.learn_forward(steps[t], rewards()[t:last], values[t + 1 :], alpha)
            else:
                seen = [(state, see(state)) for state in states]
                self.learn_backward(steps[:last], rewards()[:last], alpha, seen, steps[last], is_cut=True)

        def learn():
            final = see(states[-1]), self.stage(see(states[-1]))
            if is_cut := bool(limit and legal_moves(states[-1], self.size)):
                learn_cut_game()
            elif forward:
                last_value = self.update(*final, ZERO, alpha) if self.final_board == "trained" else ZERO
                for t in range(max(len(steps) - self.span, 0), len(steps)):
                    self.learn_forward(steps[t], rewards()[t:], [*values[t + 1 :], last_value], alpha)
            else:
                self.learn_backward(steps, rewards(), alpha, [(state, see(state)) for state in states], final)
            for before, state in itertools.pairwise(states[: len(steps) - is_cut]):
                if self.carousel and self.stage(see(state)) > self.stage(see(before)):
                    self.entries[self.stage(see(state))].append(state)

        forward = self.forward and alpha is not None
        while legal_moves(board, self.size) and not (stops_at and steps and sum(set(board)) >= stops_at):
            if len(steps) == limit:
                break
            seen = see(board)
            stage = self.stage(seen)
            if forward and self.mode != "afterstate":
                reach(self.next_value(seen, stage))
            move = choose(seen)
            after, reward = self.moves(board)[move]
            bank = 4 * stage + MOVES.index(move) if self.mode == "q" else stage
            steps.append((slide(seen, move, self.size)[0] if self.mode == "afterstate" else seen, bank))
            earned.append(reward)
            if forward and self.mode == "afterstate":
                reach(self.value(*steps[-1]))
            score += slide(board, move, self.size)[1]
            board = random.spawn(after, self.four)
            states.append(board)
        return states, score, learn

    def collect(self, seed, collection, threshold, count, downgrade_from=None, repeat=False, **_):
        """So many boards on which greedy games first reached the threshold, each with its points; and the moves."""

        def see(board):
            return downgrade(board, downgrade_from or self.downgrade, repeat, self.downgrade_gap)

        def choose(board):
            move_values = self.move_values(board, 1, cost_left=None)
            return max(move_values, key=move_values.get)

        boards, moves = [], 0
        for number in itertools.count(2**48 * (collection + 1)):
            random = Random(seed, 1, number)
            first = random.spawn(random.spawn((0,) * math.prod(self.size), self.four), self.four)
            states, score, _ = self.play(first, random, None, see, choose, threshold)
            moves += len(states) - 1
            boards += [(states[-1], score)] if legal_moves(states[-1], self.size) else []
            if len(boards) == count:
                return boards, moves

    def episode(
        self,
        seed,
        number,
        alpha=None,
        depth=1,
        downgrade_from=None,
        repeat=False,
        cutoff=0,
        lessons=None,
        starts=(),
    ):
        """(score, top tile, moves, moves in part-games). Without an alpha it is a test game.

        In a batch, the learning is left in `lessons` for later.
        """

        def see(board):
            return downgrade(board, downgrade_from or self.downgrade, repeat, self.downgrade_gap)

        def choose(board):
            move_values = self.move_values(board, depth, cost_left=path_cost(cutoff) if cutoff else None)
            return (
                max(move_values, key=move_values.get)
                if alpha is None
                else self.training_move(move_values, random)
            )

        def play(board, limit=None):
            states, score, learn = self.play(board, random, alpha, see, choose, limit=limit)
            games.append((states, score))
            if alpha is not None:
                learn() if lessons is None else lessons.append(learn)
            return states

        def next_start(states):
            nonlocal late
            if self.restart and (moves := len(states) - 1) >= 10:
                return states[moves // 2]
            if boards := next(filter(None, carousels), None):
                return boards[random.draw() % len(boards)]
            board, late = late, None
            return board

        def rewind(states):
            last_boards = states[-2::-1][: self.rewind_moves]
            count = self.rewinds if last_boards and alpha is not None else 0
            boards = [
                last_boards[int((random.draw() >> 11) / 2**53 * len(last_boards))] for _ in range(count)
            ]
            for board in reversed(boards):
                play(board, self.rewind_moves)

        random, games, late = Random(seed, int(alpha is None), number), [], None
        first = random.spawn(random.spawn((0,) * math.prod(self.size), self.four), self.four)
        first, points = starts[number % len(starts)] if starts else (first, 0)
        play(first)
        states, score = games[0][0], games[0][1] + points
        if alpha is not None and random.side_random(3) < self.late_starts:
            half = (len(states) - 1) // 2
            chosen = half + int(random.side_random(4) * (len(states) - 1 - half))
            late = next(filter(None, map(upgrade, states[chosen::-1])), None)
        carousels, latest = iter(self.entries.values() if self.carousel else []), states
        while latest:
            start = next_start(latest)
            rewind(latest)
            latest = start and play(start)
        return score, max(states[-1]), len(states) - 1, sum(len(part) - 1 for part, _ in games[1:])
