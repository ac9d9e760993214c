"""What joins CORE's API to Ferrocore. Scripts import nothing from here."""
