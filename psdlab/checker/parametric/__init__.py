"""Claims about a family: a matrix of rational functions of one real parameter, called t here."""
