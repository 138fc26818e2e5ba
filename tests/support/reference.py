"""The game and every learning rule in plain, slow Python. It shares no code with td2048.

Boards are tuples of 16 tile values. Sums are float32 and in the kernel's order, so that
weights can be compared bit for bit.
"""

import itertools

from numpy import float32 as f32

MOVES = ("up", "right", "down", "left")
LINES = {
    "left": [[4 * row + column for column in range(4)] for row in range(4)],
    "up": [[4 * row + column for row in range(4)] for column in range(4)],
}
LINES["right"] = [line[::-1] for line in LINES["left"]]
LINES["down"] = [line[::-1] for line in LINES["up"]]
EMPTY = (0,) * 16


def slide_line(line):
    tiles, slid, reward = [tile for tile in line if tile], [], 0
    while tiles:
        tile = tiles.pop(0)
        if tiles and tiles[0] == tile:
            tile += tiles.pop(0)
            reward += tile
        slid.append(tile)
    return slid + [0] * (4 - len(slid)), reward


def slide(board, move):
    after, total = list(board), 0
    for line in LINES[move]:
        slid, reward = slide_line([board[cell] for cell in line])
        total += reward
        for cell, tile in zip(line, slid, strict=True):
            after[cell] = tile
    return None if tuple(after) == tuple(board) else (tuple(after), total)


def legal_moves(board):
    return {move: result for move in MOVES if (result := slide(board, move))}


def with_tile(board, cell, tile):
    return (*board[:cell], tile, *board[cell + 1 :])


def empty_cells(board):
    return [cell for cell in range(16) if board[cell] == 0]


def exponent(tile):
    return max(tile.bit_length() - 1, 0)


def pack(board):
    return sum(exponent(tile) << 4 * cell for cell, tile in enumerate(board))


def unpack(bits):
    return tuple(2 ** (bits >> 4 * cell & 15) & ~1 for cell in range(16))


def downgrade(board, threshold):
    absent = [2**n for n in range(1, exponent(max(board))) if 2**n not in board]
    if max(board) < threshold or not absent:
        return board
    return tuple(tile // 2 if tile > max(absent) else tile for tile in board)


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

    def spawn(self, board, four=0.1):
        high, low = divmod(self.draw(), 2**32)
        empty = empty_cells(board)
        return with_tile(board, empty[high * len(empty) >> 32], 4 if low < round(four * 2**32) else 2)


def symmetries(cells):
    for mirror in (False, True):
        for flip in (False, True):
            for transpose in (False, True):
                places = [divmod(cell, 4) for cell in cells]
                places = [(3 - row if flip else row, 3 - col if mirror else col) for row, col in places]
                yield [4 * col + row if transpose else 4 * row + col for row, col in places]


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
    ):
        self.reads = [
            (table, image)
            for table, cells in enumerate(tuples)
            for image in (symmetries(cells) if symmetric else [cells])
        ]
        self.mode, self.stages, self.promotion, self.four = mode, stages, promotion, four_probability
        self.start, self.forward, self.lam, self.span = start, forward, f32(lam), span
        self.restart, self.carousel = restart, carousel
        self.per_stage = 4 if mode == "q" else 1
        self.weights, self.sums, self.coherent = {}, {}, False
        self.entries = {stage: [] for stage in range(1, len(stages) + 1)}

    def stage(self, board):
        return sum(sum(set(board)) >= threshold for threshold in self.stages)

    def keys(self, board, bank):
        digits = [exponent(tile) for tile in board]
        return [
            (bank, table, sum(digits[c] << 4 * n for n, c in enumerate(cells))) for table, cells in self.reads
        ]

    def weight(self, key):
        bank, table, index = key
        if key in self.weights:
            return self.weights[key]
        if self.promotion and bank >= self.per_stage:
            return self.weight((bank - self.per_stage, table, index))
        return f32(self.start(*key))

    def value(self, board, bank):
        s = [f32(0)] * 8
        for read, key in enumerate(self.keys(board, bank)):
            s[read % 8] += self.weight(key)
        return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))

    def update(self, board, bank, target, rate):
        """Returns the board's value after the update."""
        step, running = f32(rate) * (target - self.value(board, bank)), f32(0)
        for key in self.keys(board, bank):
            change = step
            if self.coherent:
                signed, absolute = self.sums.get(key, (f32(0), f32(0)))
                change = step * (abs(signed) / absolute) if absolute else step
                self.sums[key] = signed + step, absolute + abs(step)
            self.weights[key] = self.weight(key) + change
            running += self.weights[key]
        return running if self.coherent else self.value(board, bank)

    def over_spawns(self, after, worth):
        empty = empty_cells(after)
        spawns = [
            (tile, chance, cell) for tile, chance in ((2, 1 - self.four), (4, self.four)) for cell in empty
        ]
        terms = [
            float(f32(chance)) * float(worth(with_tile(after, cell, tile))) for tile, chance, cell in spawns
        ]
        return sum(sorted(terms)) / len(empty)

    def worths(self, board, depth=1, stage=None):
        stage = self.stage(board) if stage is None else stage

        def best(spawned):
            below, moves = self.worths(spawned, depth - 1, stage), legal_moves(spawned)
            return max((max(below[move], moves[move][1]) + 1 for move in moves), default=0)

        worths = {}
        for move, (after, reward) in legal_moves(board).items():
            if depth > 1:
                worths[move] = f32(reward) + f32(self.over_spawns(after, best))
            elif self.mode == "afterstate":
                worths[move] = f32(reward) + self.value(after, stage)
            elif self.mode == "state":
                worths[move] = reward + self.over_spawns(after, lambda spawned: self.value(spawned, stage))
            else:
                worths[move] = self.value(board, 4 * stage + MOVES.index(move))
        return worths

    def next_value(self, board, bank):
        """What a target takes for a later step."""
        return max(self.worths(board).values()) if self.mode == "q" else self.value(board, bank)

    def learn_backward(self, steps, rewards, rate):
        later_return = updated = f32(0)
        for t in reversed(range(len(steps))):
            end = t + self.span
            if self.span == 1 and self.mode != "q":
                target = updated
            else:
                target = self.next_value(*steps[end]) if end < len(steps) else f32(0)
            if self.lam:
                target = f32(rewards[t]) + ((1 - self.lam) * target + self.lam * later_return)
            else:
                for reward in reversed(rewards[t:end]):
                    target += f32(reward)
            updated = self.update(*steps[t], target, rate)
            later_return = target

    def learn_forward(self, step, rewards, values, rate):
        """`rewards` follow the step, and `values` follow each reward."""
        target = values[-1]
        for reward, value in reversed(list(zip(rewards, values, strict=True))):
            blend = (1 - self.lam) * value + self.lam * target if self.lam else target
            target = f32(reward) + blend
        self.update(*step, target, rate)

    def play(self, board, random, rate, choose):
        """One game from a board: its states, the final one included, and its score."""
        states, steps, earned, values = [board], [], [], []

        def rewards():
            return [*earned[1:], 0] if self.mode == "afterstate" else earned

        def reach(value):
            values.append(value)
            if (t := len(values) - 1 - self.span) >= 0:
                self.learn_forward(steps[t], rewards()[t : t + self.span], values[t + 1 :], rate)

        forward = self.forward and rate is not None
        while legal_moves(board):
            stage = self.stage(board)
            if forward and self.mode == "state":
                reach(self.value(board, stage))
            if forward and self.mode == "q":
                reach(max(self.worths(board, 1).values()))
            move = choose(board)
            after, reward = slide(board, move)
            bank = 4 * stage + MOVES.index(move) if self.mode == "q" else stage
            steps.append((after if self.mode == "afterstate" else board, bank))
            earned.append(reward)
            if forward and self.mode == "afterstate":
                reach(self.value(*steps[-1]))
            board = random.spawn(after, self.four)
            states.append(board)
        if forward:
            for t in range(max(len(steps) - self.span, 0), len(steps)):
                self.learn_forward(steps[t], rewards()[t:], [*values[t + 1 :], f32(0)], rate)
        elif rate is not None:
            self.learn_backward(steps, rewards(), rate)
        for before, state in itertools.pairwise(states[:-1]):
            if self.stage(state) > self.stage(before):
                self.entries[self.stage(state)].append(state)
        return states, sum(earned)

    def episode(self, seed, number, rate=None, depth=1, downgrade_from=None):
        """(score, top tile, moves, moves in part-games). Without a rate it is a test game."""

        def choose(board):
            worths = self.worths(downgrade(board, downgrade_from) if downgrade_from else board, depth)
            return max(worths, key=worths.get)

        def play_with_restarts(board):
            games = [self.play(board, random, rate, choose)]
            while self.restart and (moves := len(games[-1][0]) - 1) >= 10:
                games.append(self.play(games[-1][0][moves // 2], random, rate, choose))
            return games

        random = Random(seed, int(rate is None), number)
        games = play_with_restarts(random.spawn(random.spawn(EMPTY, self.four), self.four))
        for boards in self.entries.values() if self.carousel else []:
            if boards:
                games += play_with_restarts(boards[random.draw() % len(boards)])
        (states, score), *parts = games
        return score, max(states[-1]), len(states) - 1, sum(len(part) - 1 for part, _ in parts)
