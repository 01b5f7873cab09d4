"""What five papers print, one module each. A record holds no verdict: `audit` computes those."""

from symruin.checking.papers import dickson, dickson_hipp, dickson_willmot, drekic_willmot, garcia

PAPERS = {module.PAPER.key: module.PAPER for module in (dickson_hipp, drekic_willmot, dickson_willmot, garcia, dickson)}
