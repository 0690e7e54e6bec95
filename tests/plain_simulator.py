"""A second version of the model, with one object per device and customer.

It shares no code with the engine. It reads a scenario's numbers, and a tape's events and prices.
It takes decisions in the `full` mode's form; `slack` stands in for a Box action's matching.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

BANDS = 4


@dataclass
class Device:
    warranty_end: int
    unused: bool


@dataclass
class Customer:
    device: Device | None
    warranty_end: int | None = None


class PlainSimulator:
    def __init__(self, scenario, tape):
        self.scenario, self.tape = scenario, tape
        self.cost = scenario.cost.over(scenario.horizon)
        self.price = getattr(tape, "price", scenario.price.over(scenario.horizon))
        self.rush_cost = (scenario.shortage_cost or scenario.cost).over(scenario.horizon)
        self.salvage = scenario.salvage_price.over(scenario.horizon)
        self.orders = Counter()
        self.events = defaultdict(list)
        columns = ("period", "sold", "customer_end", "previous", "lead_time", "claim")
        for index, (period, *event) in enumerate(tape.events[list(columns)].tolist()):
            self.events[period].append((index, *event))
        self.stock = defaultdict(list)
        self.due = defaultdict(list)
        self.untroubled = {}  # customers with no event yet, by sale period
        self.served_at = {}  # the customer behind each event
        self.sales_so_far = self.seed_so_far = self.period = 0
        self.mismatches = []

    def held(self):
        return sum(map(len, self.stock.values()))

    def add_new(self, count):
        end = self.period + self.scenario.oem_warranty
        self.stock[end] += [Device(end, True) for _ in range(count)]

    def take(self, end):
        # Refurbished devices are kept at the back of each pile, and go first.
        return self.stock[end].pop()

    def step(
        self, order=0, extra=0, keep=None, repair=None, assign=(), sell=(), slack=(0,) * BANDS
    ):
        row = Counter(period=self.period)
        self.start_sales(row)
        for device in self.due.pop(self.period, []):
            self.stock[device.warranty_end].append(device)
            row["arrivals"] += 1
        waiting = self.take_events(row, repair)

        self.buy(row, len(waiting), order, extra)
        end = self.period + self.scenario.oem_warranty
        self.stock[end].sort(key=lambda device: not device.unused)
        pairs = self.by_rows(waiting, assign) if len(assign) else self.by_slack(waiting, slack)
        for customer, device in pairs:
            row["shipped_new" if device.unused else "shipped_refurbished"] += 1
            row["uncovered"] += max(customer.warranty_end - device.warranty_end, 0)
            customer.device, device.unused = device, False
        self.mismatches += [each.device.warranty_end - each.warranty_end for each in waiting]

        before = self.held()
        for end, count in sell:
            for _ in range(count):
                row["sold_expired"] += self.take(end).warranty_end < self.period
        keep = 0 if self.period == len(self.tape.sales) - 1 else keep
        excess = 0 if keep is None else self.held() - keep
        for end in sorted(self.stock):
            while excess > 0 and self.stock[end]:
                row["sold_expired"] += self.take(end).warranty_end < self.period
                excess -= 1
        row["inventory"], row["sold"] = self.held(), before - self.held()
        quota = self.scenario.resale_quota
        for number in range(row["sold"]):
            salvaged = quota is not None and number >= quota
            row["salvaged"] += salvaged
            row["cash"] += (self.salvage if salvaged else self.price)[self.period]
        row["cash"] -= row["fees"]
        for count, money in self.scenario.charges or ():
            row["cash"] -= money * row[count]
        self.period += 1
        return row

    def buy(self, row, claims, order, extra):
        due, last = self.period + self.scenario.order_lead_time, self.scenario.last_order
        if due >= len(self.tape.sales) or (last is not None and self.period > last):
            order = extra = 0
        self.orders[due] += order
        row["delivered"] = self.orders.pop(self.period, 0)
        self.add_new(row["delivered"])
        row["short"] = max(claims - self.held(), 0)
        self.add_new(row["short"])
        self.orders[due] += extra
        at_once = self.orders.pop(self.period, 0)
        self.add_new(at_once)
        row["delivered"] += at_once
        row["ordered"], row["bought"] = order + extra, order + extra + row["short"]
        row["cash"] -= row["ordered"] * self.cost[self.period]
        row["cash"] -= row["short"] * self.rush_cost[self.period]

    def start_sales(self, row):
        scenario, sales = self.scenario, int(self.tape.sales[self.period])
        end = self.period + scenario.oem_warranty - scenario.oem_head_start
        self.untroubled[self.period] = [Customer(Device(end, False)) for _ in range(sales)]
        self.sales_so_far += sales
        seed = int(scenario.seed_stock * self.sales_so_far + 1e-6) - self.seed_so_far
        self.seed_so_far += seed
        self.add_new(seed + (scenario.initial_stock if self.period == 0 else 0))
        row["sales"], row["seed_stock"] = sales, seed

    def take_events(self, row, repair):
        waiting = []
        repairs = {"repair": None, "scrap": 0, "choose": repair}[self.scenario.out_of_warranty]
        for index, sold, customer_end, previous, lead_time, claim in self.events[self.period]:
            customer = self.untroubled[sold].pop() if previous < 0 else self.served_at.pop(previous)
            customer.warranty_end = customer_end
            device, customer.device = customer.device, None
            assert sold < self.period <= customer_end
            if claim:
                self.served_at[index] = customer
                waiting.append(customer)
                row["claims"] += 1
                if device.warranty_end < self.period:
                    row["out_of_warranty"] += 1
                    if repairs is not None and row["out_of_warranty"] > repairs:
                        row["scrapped"] += 1
                        continue
                    row["fees"] += self.scenario.fee
            elif lead_time >= 0:
                row["returns"] += 1
            if lead_time > 0:
                self.due[self.period + lead_time].append(device)
        return waiting

    def by_rows(self, waiting, rows):
        queues = defaultdict(list)
        for customer in reversed(waiting):
            queues[customer.warranty_end].append(customer)
        return [
            (queues[customer_end].pop(), self.take(device_end))
            for customer_end, device_end, count in rows
            for _ in range(count)
        ]

    def by_slack(self, waiting, slack):
        devices = []
        for customer in waiting:
            ends = [end for end, pile in self.stock.items() if pile]
            good = [e for e in ends if e >= customer.warranty_end - slack[self.band(customer)]]
            devices.append(self.take(min(good) if good else max(ends)))
        devices.sort(key=lambda device: device.warranty_end)
        return zip(sorted(waiting, key=lambda each: each.warranty_end), devices, strict=True)

    def band(self, customer):
        scenario = self.scenario
        shortest = scenario.consumer_warranty if scenario.extended_share < 1 else scenario.max_age
        first = max(self.period, shortest)
        stop = min(self.period, len(scenario.sales.shares())) + scenario.max_age
        starts = [first + (stop - first) * band // BANDS for band in range(BANDS)]
        return max(band for band, start in enumerate(starts) if start <= customer.warranty_end)
