"""These are the words that logs use, as patterns for lower-case text with no accents.

English comes first in each list. German, Spanish, French, Portuguese, Italian and Dutch have their commonest words.
"""

import re


def _any_of(*lines: str) -> re.Pattern[str]:
    """Match any whole word of these lines. An underscore stands for a space."""
    words = "|".join(" ".join(lines).split()).replace("_", " ")
    return re.compile(rf"\b(?:{words})\b")


#: The converter as a whole.
WHOLE = _any_of(
    r"(micro)?inverters?\d* invertors? invs?\d* invt?r converters? convertor conv cnv units? pcs pcu device box",
    r"cabinet \w*wechselrichter\w* wr \w*umrichter\w* gerat\w* inversor(es)? convertidor(es)? conversor(es)? equipo",
    r"onduleurs? convertisseurs? convertitore omvormer\w* unidad unidade",
)
#: What lies inside a converter, and can be changed alone.
PART = _any_of(
    r"fans? blowers? fuses? \w*boards? bd brd cards? pcba? igbts? mosfets? diodes? thyristors? transistors? caps?",
    r"capacitors? contactors? relays? breakers? switch(es)? disconnects? isolators? filters? sensors? thermistors?",
    r"displays? hmi lcd screen keypad modules? stacks? bridge crowbar chopper drivers? controllers? ctrl cpu dsp psu",
    r"power_suppl(y|ies) smps ups batter(y|ies) pumps? coolant glycol hoses? heat_?(sink|exchanger)s? heaters? valves?",
    r"chiller radiator thermostat cables? wires? wiring harness connectors? mc4s? terminals? lugs? bus_?bars? spds?",
    r"surge_(protect|arrest)\w* arrest[eo]rs? varistors? movs? inductors? chokes? reactors? resistors? gaskets? seals?",
    r"doors? covers? locks? firmware fw software parts? components? fib(er|re)s? encoder transducer ct gfdi rcd rcmu",
    r"\w*lufter\w* \w*sicherung\w* \w*platine\w* \w*karte\w* \w*kondensator\w* \w*schutz \w*relais\w* \w*modul\w*",
    r"\w*netzteil\w* \w*pumpe\w* \w*schalter\w* \w*stecker\w* \w*kabel\w* ventilador(es)? fus[ií](ble|vel|bile)s?",
    r"tarjetas? placas? condensador(es)? rele bomba filtro ventilateurs? cartes? condensateurs? contacteurs? pompe",
    r"ventoinha ventola scheda ventilator\w* zekering\w* printplaat\w*",
)
#: That something new was fitted.
SWAP = _any_of(
    r"replac\w* repl?d? rpl(cd?|d)? rplc\w* swap\w* exchang(e|ed|es|ing) exch xchg change_?outs? changed(_out)? c/o",
    r"r&r renew\w* rma(_?d|ed)? new(?=_\w) refurb\w* \w*tausch\w* ersetz\w* ersatz\w* erneuer\w* gewechselt \w*wechsel",
    r"neue[rs]? sustitu\w* substitu\w* reempla\w* cambi(o|ado|ada|ato) nuevo remplac\w* echang\w* changement neuf",
    r"spare(?=_(\w+_)?(fitted|installed|in)\b) (installed|fitted)_(a_)?spare loaner",
    r"troca\w* novo sostitu\w* nuovo vervang\w* nieuwe?",
)
#: That a swap has not been made.
NOT_DONE = _any_of(
    r"no not without denied declined refused rejected cancell?ed pending awaiting await waiting ordered quoted? quotes",
    r"recommend\w* request\w* propos\w* consider\w* needs? needed required? to_be may might nicht keine? sin pas sem",
)
#: That the unit was beyond repair.
DESTROYED = _any_of(
    r"destroyed total_(loss|failure) writ(e|ten)_off scrapped (beyond|uneconomic\w*_to)_(economic\w*_)?repair ber",
    r"(un|ir|non_?|not_)repa(i)?rable end_of_(service_)?life eol worn_out wear_?out catastrophic totalschaden",
    r"burn(t|ed)_(out|down|up) exploded condemned unserviceable decommissioned removed",
)
#: That the work was chosen, and no failure forced it.
CHOSEN = _any_of(
    r"proactive\w* preventa?t?ive\w* pre_?emptive\w* planned scheduled retrofit\w* upgrad\w* repower\w* revamp\w*",
    r"recall\w* campaign geplant\w* vorsorglich\w* preventiv[oa] programad[oa] preventif",
)
MENDED = _any_of(
    r"repair\w* rep(ai)?rd? fixed fix mended rework\w* reterminat\w* re_?(seat|torqu|solder|wir)\w* tighten\w*",
    r"\w*reparatur\w* repariert instand\w* repar(acion|ado|ation|e|o) riparat\w* riparazione reparatie",
)
RESET = _any_of(
    r"re_?sets? resett\w* rst re_?start\w* re_?boot\w* power_?cycl\w* off_(and_)?on cycled reclosed? cleared nuisance",
    r"(self|auto)_?(clear|recover|resolv)\w* spurious no_(fault|problem|trouble|issue|defect)s?_found nff ntf",
    r"acquitt\w* false_alarm transient momentary ack(nowledged)? (re_?energi[sz]ed|re_?enabled|remotely)",
    r"\w*neustart\w* quittier\w* rearme reinici\w* redemarr\w* rearmement riavvi\w* herstart\w*",
)
#: What stops a converter, or hides it, with no fault of its own.
OUTSIDE = _any_of(
    r"grid(?!_side|_(igbt|filter|contactor|relay|inverter|converter|breaker)) utility dno dso tso iso mains blackout",
    r"power_(cut|outage) (loss_of|no)_(ac|mains|supply|power) ac_loss (site|plant|park|farm|line)_(wide|outage|trip)",
    r"curtail\w* redispatch\w* dispatch(ed)?_(down|instruction|order) set_?point export_limit\w* negative_pric\w*",
    r"constraint islanding psps poi pcc (over|under)_?frequency frequency_(event|excursion|deviation) load_shed\w*",
    r"voltage_(dip|sag|swell) recloser feeder substation upstream transformers? xfmr switchgear [mh]v interconnect\w*",
    r"transmission force_majeure external third_party de_?energi[sz]ed distributor distributore distribuidora",
    r"comm?s? communicat\w* coms modems? routers? gateway network internet ethernet wi_?fi cell(ular)? sim lte [345]g",
    r"gsm vpn isp scada das rtu telemetry monitoring portal data data_?logg?ers? logg?ers? modbus rs_?485 ping",
    r"heartbeat signal connectivity (not|non|stopped)_report\w* unreachable (link|connection)_(down|lost|loss)",
    r"(lost|no|loss_of)_(link|connection|contact) meters? metering pyranometers? anemometers? weather snow\w* icing",
    r"ice shad(e|ing) soiling vegetation mowing night (low|no|high)_(wind|irradiance|light|sun) theft vandal\w*",
    r"trackers? combiners? (pv|solar)_(modules?|panels?) gearbox\w* blades? yaw\w* pitch\w* rotor_lock main_bearing",
    r"netz(?!teil)\w* \w*kommunikation\w* abregel\w* einspeise\w* eisman verbindung\w* daten\w* fernwirk\w* trafo\w*",
    r"(de|de_la|sin)_red comunica\w* comunicazion\w* limitacion reseau ecretement rede rete netstoring netuitval",
    r"donnees datos dados dati",
)
#: That something failed, with no word on what was done.
FAILED = _any_of(
    r"fail\w* faults? faulty faulted flt errors? err trip(s|ped)? alarms? down off_?line outage forced unplanned",
    r"break_?down broken defect\w* malfunction\w* dead stop(ped)? shut_?down corrective unscheduled equipment hardware",
    r"hw unknown unspecified not_recorded other overheat\w* over_?(temp|current|volt)\w* (not|no)_produc\w*",
    r"out_of_(service|order) cm (water|moisture)_ingress corrosion depannage",
    r"\w*storung\w* \w*fehler\w* \w*ausfall\w* defekt\w* fall[oa] averia panne defaut falha guasto storing",
)
#: Words that add nothing to what was replaced.
FILLER = _any_of(
    r"a an the of to by as is was were has have been be it its on at in out off up per under complete\w* whole entire",
    r"full fully done install\w* fitted commissioned warranty wty claim oem vendor manufacturer mfr mfg factory spare",
    r"stock like for string central pv solar wind turbine wtg power frequency site field same model type old original",
    r"advanced? s n sn serial no number ticket wo case closed ok ref kw mw \w*\d\w* de del du l la le d el do der des",
    r"from one back online service running again now today onto into via this that our their we tech crew contractor",
    r"garantie garantia komplett\w* complet[oa]? eingebaut instalado",
)
#: What parts one statement from the next.
BREAK = re.compile(
    r"[,;:.()\[\]|>]|\s[-/]+\s|\b(?:due to|because|after|following|caused by|and|but|then|so|with|w/|wegen|nach|por)\b"
)
