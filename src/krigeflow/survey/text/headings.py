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
DATE_WORD = Mention(r"dates? \w*datum \w*dato fecha timestamp datetime dt pvm \w*paiva\w* sampled collected")
PERHAPS_DATE = Mention(r"^data$ day dag jour time when sampling probenahme entnahme prelevement muestreo prelievo")
SAMPLING = Mention(rf"{_SAMPLING} (?:probenahme|entnahme|mess|peil|monster|prov)\w+ pobrania poboru")
AFTER_SAMPLING = Mention(
    r"end ende fin \w*anal[iy]\w* receiv\w* report\w* prep\w* extract\w* lab\w* eingang\w* reception valid\w* approv\w*"
)
# Dates in the life of a site or a record, and not of a reading.
NO_READING = Mention(
    r"install\w* construct\w* drill\w* built bau\w* complet\w* establish\w* creat\w* updat\w* modif\w* chang\w* "
    r"export\w* download\w* plant\w* birth open\w* clos\w* inventory expir\w* calibrat\w* maj duration"
)
IDENTIFIER = Mention(r"id identifier code no nr num number \w*nummer numero ref batch lot job serial")
_WHEN = f"{_SAMPLING} start local de du of"
YEAR = Heading("year yr yy yyyy jahr annee an anno ano anio jaar ar aar rok vuosi", f"{_WHEN} water calendar")
MONTH = Heading("month mo mon mm mnth monat mois mes mese maand manad maned miesiac kuukausi kk", _WHEN)
DAY = Heading("day dy dd da tag jour dia giorno dag dzien paiva pv", _WHEN)
DAY_OF_YEAR = Heading("doy yday jday julianday dayofyear")
TIME_OF_DAY = Heading("time tm uhrzeit zeit heure hora tijd ora hour hr hh stunde uur", f"{_WHEN} time")
RESULT = Heading(
    "value result concentration conc messwert wert ergebnis resultat valeur valor resultado waarde valore risultato",
    "result measure measured measurement reported final numeric va",
)
LIMIT = Mention(r"limits? lim dl mdl rl lod loq lor pql mrl eql bg nwg lq \w*grenze limite \w+grens")
DETECTION_LIMIT = Mention(
    r"detect\w* report\w* quanti\w* rpt dl mdl rl lod loq lor pql mrl eql nachweis\w* bestimmung\w* "
    r"bg nwg lq cuantifica\w* detecc\w* rilevabilita rapportage\w*"
)
REPORTING_LIMIT = Mention(r"report\w* quanti\w* rpt rl loq lor pql mrl eql bestimmung\w* bg lq cuantifica\w*")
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

PRECIPITATION = Mention(r"rain\w* precip\w* prcp ppt snow\w* niederschlag\w* pluie lluvia pioggia neerslag")
QUANTITY = Heading(
    "analyte? analito determinand determinant constituent parameter parametre parametro param parm pcode "
    "characteristic pollutant polluant contaminante? substance sustancia chemical stoff schadstoff kenngrosse "
    "messgrosse measurand cas observedproperty",
    f"{_IDENTIFIER} rn definition description short long air libelle lb",
)
PERHAPS_QUANTITY = Heading(
    "species taxon element compound component komponente variable indicator metal ion test espece especie stof spp?",
    f"{_IDENTIFIER} common scientific",
)
DEPTH = Mention(
    r"(?<!water\s)(?<!snow\s)depths?(?!\s(?:to\s)?(?:ground\s?)?water|\sunits?) \w*tiefe teufe profondeur "
    r"profundidade? profondita \w*diepte \w*djup \w*dybde \w*syvyys glebokosc hloubka"
)
_OF_A_LAYER = "depth tiefe layer horizon hzn screen sample m cm mm ft in"
LAYER_TOP = Heading("from top upper von", _OF_A_LAYER)
LAYER_BOTTOM = Heading("to bottom bot base lower bis", _OF_A_LAYER)
LAYER = Mention(
    r"layers? horizon\w* aquifers? screen\w* interval (?<!geological\s)formation "
    r"\w*schicht \w*leiter nappe aquifere acuifero "
    r"acquifero falda pakket"
)
MEDIUM = Mention(r"matrix medium media fra[ck]\w*ion filtered speciation basis (?<!parent\s)material\w* tissue")
KIND = Heading(
    "fra[ck]+[tc]ion fracao frazione fractie filtration filtered filtriert speciation basis (?:reported|expressed)as",
    f"{_IDENTIFIER} sample result field lab text analysee",
)
# Quantities that are no amounts: they have no detection limit, and zero does not bound them.
LEVEL = Mention(r"\w*temp(?:era\w*)? t(?:min|max|avg|mean) heads? elev\w* altitude anomal\w* redox orp change")
# Columns of names, in which Blanco is a person, a place or a colour.
PROPER = Mention(
    r"crews? teams? analyst sampler technicia?e?n observer collector initials by staff equipe equipo "
    r"probenehmer\w* bearbeiter\w* preleveur operateur operador operatore tecnico monsternemer ploeg owner county "
    r"district state town village river colou?r couleur "
    r"soil\w* boden\w* sol suelo suolo bodem\w* grondsoort texture jordart maalaji gleba"
)
OCCASION = Mention("round campaign survey visit season year month week day period")
GROUPING = Mention(
    rf"{OCCASION.nouns} {PROPER.nouns} batch\w* "
    r"labs? laborator\w* operator instrument class\w* category status use land\w* litho\w* "
    r"geolog\w* parent vegetation habitat crop cover treatment \w*nutzung "
    r"rock drainage \w*gestein (?:site|station)\stype replicate rep comments? "
    r"notes? remarks? weather charge labor lote? bemerkung\w* kommentar commentaires? opmerking\w* observacion\w*"
)
