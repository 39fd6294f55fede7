"""The zone of Italy's electricity market that a place is in, as drawn since 2021."""

import re

from commonwatt.config.regions import possible_regions
from commonwatt.environment.inputs.site import Place, distance_km
from commonwatt.environment.readers.vocabulary import words

# How GME and ENTSO-E head each zone's column.
_HEADINGS = {
    "NORD": "nord|it north",
    "CNOR": "cnor|it centre north",
    "CSUD": "csud|it centre south",
    "SUD": "sud|it south",
    "CALA": "cala|it calabria",
    "SICI": "sici|it sicily",
    "SARD": "sard|it sardinia",
}
# The zones in each of the premium's three areas, each with towns that mark it out.
_TOWNS: dict[str, dict[str, list[Place]]] = {
    "northern-italy": {
        "NORD": [
            (45.46, 9.19),  # Milan
            (44.11, 9.83),  # La Spezia
            (44.16, 10.94),  # Porretta Terme
            (44.06, 12.57),  # Rimini
        ]
    },
    "central-italy": {
        "CNOR": [  # Tuscany and Marche
            (43.77, 11.25),  # Florence
            (43.32, 11.33),  # Siena
            (43.46, 11.88),  # Arezzo
            (43.09, 11.78),  # Montepulciano
            (42.76, 11.11),  # Grosseto
            (42.44, 11.21),  # Orbetello
            (43.73, 12.64),  # Urbino
            (43.34, 12.91),  # Fabriano
            (43.30, 13.45),  # Macerata
            (42.85, 13.58),  # Ascoli Piceno
            (42.95, 13.88),  # San Benedetto del Tronto
        ],
        "CSUD": [  # Umbria, Lazio and Abruzzo
            (43.46, 12.24),  # Città di Castello
            (43.35, 12.58),  # Gubbio
            (43.11, 12.39),  # Perugia
            (42.95, 12.70),  # Foligno
            (42.79, 13.09),  # Norcia
            (42.72, 12.11),  # Orvieto
            (42.25, 11.76),  # Tarquinia
            (41.90, 12.50),  # Rome
            (42.66, 13.70),  # Teramo
            (42.75, 13.96),  # Giulianova
        ],
    },
    "southern-italy": {
        "CSUD": [  # Campania
            (40.85, 14.27),  # Naples
            (41.25, 14.07),  # Teano
            (41.13, 14.78),  # Benevento
            (41.15, 15.09),  # Ariano Irpino
            (40.68, 14.77),  # Salerno
            (40.40, 15.59),  # Sala Consilina
            (40.07, 15.63),  # Sapri
        ],
        "SUD": [  # Molise, Apulia and Basilicata
            (41.59, 14.23),  # Isernia
            (41.56, 14.66),  # Campobasso
            (41.46, 15.55),  # Foggia
            (41.00, 15.65),  # Melfi
            (40.64, 15.80),  # Potenza
            (40.05, 15.84),  # Lauria
            (40.21, 16.68),  # Policoro
            (40.35, 18.17),  # Lecce
        ],
        "CALA": [
            (39.81, 15.79),  # Scalea
            (39.82, 16.20),  # Castrovillari
            (39.30, 16.25),  # Cosenza
            (39.08, 17.13),  # Crotone
            (38.67, 16.10),  # Vibo Valentia
            (38.22, 15.64),  # Villa San Giovanni
            (38.11, 15.65),  # Reggio Calabria
        ],
        "SICI": [
            (38.19, 15.55),  # Messina
            (37.85, 15.29),  # Taormina
            (38.12, 13.36),  # Palermo
            (37.31, 13.58),  # Agrigento
        ],
        "SARD": [(39.22, 9.12), (40.73, 8.56)],  # Cagliari and Sassari
    },
}


def market_zone(place: Place) -> str:
    """Return the zone of the nearest town, which near a border may be the wrong one."""
    areas = [a for a in possible_regions(None, "UTC", place) if a in _TOWNS] or [
        *_TOWNS
    ]
    zones = [pair for area in areas for pair in _TOWNS[area].items()]
    return min((distance_km(place, at), zone) for zone, own in zones for at in own)[1]


def zone_headed(heading: str) -> str | None:
    """Return the zone whose price a column holds, if it is any zone's."""
    named = (
        zone
        for zone, pattern in _HEADINGS.items()
        if re.search(rf"\b({pattern})\b", words(heading))
    )
    return next(named, None)
