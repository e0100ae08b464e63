"""From a plain holdings file or a broker's export to the positions of one account."""
