"""Finding plans for the rule `exhaustion`. Nothing here is trusted: the checker replays them."""
