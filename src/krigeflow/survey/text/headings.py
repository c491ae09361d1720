"""The usual names of the columns of a laboratory's table, in the commonest languages.

A name is only a hint. Each user of these also looks at the cells, and `--site`, `--date` and `--value` overrule them.
"""

import re
from dataclasses import dataclass

from krigeflow.survey.text.names import split_unit, words


@dataclass(frozen=True)
class Heading:
    """Names made of one of the `nouns`, and of nothing but `others` around it. Case and punctuation do not count."""

    nouns: str
    others: str = ""

    def __call__(self, name: str) -> bool:
        around = f"(?:{'|'.join(self.others.split())})*" if self.others else ""
        joined = words(split_unit(name)[0]).replace(" ", "")[:80]
        return bool(re.fullmatch(f"{around}(?:{'|'.join(self.nouns.split())}){around}", joined))


@dataclass(frozen=True)
class Mention:
    """Names that hold one of these words, whatever else they hold."""

    nouns: str

    def __call__(self, name: str) -> bool:
        return bool(re.search(rf"\b(?:{'|'.join(self.nouns.split())})\b", words(name)))


_IDENTIFIER = "id identifier code cd name nm no nr num number notation label ref nom nombre codigo nummer naam de du la"
_SAMPLING = (
    "sample sampled sampling survey surveyed reading measure measured measurement obs observed observation collect "
    "collected collection activity visit monitoring event lev probenahme entnahme mess monster monstername "
    "prelevement mesure muestreo campionamento prelievo provtagnings coleta"
)

SITE = Heading(
    "site station stn well borehole bore piezometer gauge gage location loc monitor plot point messstellen? messpunkt "
    "brunnen standort pegel meetpunt locatie peilbuis estacion estacao pozo sitio punto puits forage stazione stacja",
    f"{_IDENTIFIER} sys sample sampling monitoring local observation bezeichnung s",
)
NAME = Heading("name id nom nombre naam")
DATE = Heading("date datetime timestamp datum fecha", f"{_SAMPLING} start field of de du local utc gmt time")
SAMPLING_DATE = Heading(_SAMPLING, "date datetime timestamp datum fecha dt start of de du local utc gmt time")
PERHAPS_DATE = Heading("data dato dt day time when pvm sampled collected", f"{_SAMPLING} phenomenon utc local da di")
TIME_OF_DAY = Heading("time tm uhrzeit zeit heure hora tijd ora", f"{_SAMPLING} start local time")
RESULT = Heading(
    "value result concentration conc messwert wert ergebnis resultat valeur valor resultado waarde valore risultato",
    "result measure measured measurement reported final numeric va",
)
LIMIT = Mention(r"limits? lim dl mdl rl lod loq lor pql mrl eql \w*grenze limite rapportagegrens")
DETECTION_LIMIT = Mention(
    r"detect\w* report\w* quanti\w* rpt dl mdl rl lod loq lor pql mrl eql nachweis\w* bestimmung\w*"
)
REPORTING_LIMIT = Mention(r"report\w* quanti\w* rpt rl loq lor pql mrl eql bestimmung\w*")
UNIT = Mention(r"units? uom \w*einheit unites? unidad\w* unita eenheid enhed enhet yksikko jednostka jednotka")
QUALIFIER = Mention(
    r"quals? qualif\w* q flags? remarks? rmk sign prefix operator modifier condition detect\w* nondetect\w* nd bdl "
    r"cen censor\w* \w*zeichen remarque limietsymbool"
)
# Columns that describe the sample or the analysis. A flag or unit that mentions one is not the value's.
CIRCUMSTANCE = Mention(
    r"depths? top bottom height elev\w* alt altitude coords? coordinates? position gps datum time date dilution "
    r"factor weight volume area accuracy precision uncertainty error tiefe profondeur profundidad"
)

QUANTITY = Heading(
    "analyte? analito determinand determinant constituent parameter parametre parametro param parm pcode "
    "characteristic pollutant polluant contaminante? substance sustancia chemical stoff schadstoff kenngrosse "
    "messgrosse measurand cas observedproperty",
    f"{_IDENTIFIER} rn definition description short long air libelle lb",
)
PERHAPS_QUANTITY = Heading(
    "species taxon element compound component komponente variable indicator metal ion test espece especie stof",
    f"{_IDENTIFIER} common scientific",
)
LAYER = Mention(
    r"depths? layers? horizon\w* aquifers? matrix medium media fraction filtered screen\w* interval material\w* "
    r"\w*tiefe schicht \w*leiter profondeur nappe profundidad acuifero profondita diepte"
)
GROUPING = Mention(
    r"crews? teams? batch\w* labs? laborator\w* operator analyst sampler technician observer instrument soil\w* "
    r"class\w* category status use round campaign survey visit season year month week day period replicate rep "
    r"comments? notes? remarks? weather charge labor equipe equipo"
)
