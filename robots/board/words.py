"""What the needs board shows and says, in the languages that it knows."""

from ...decoding.flashes import NEEDS

_CAPTIONS = {
    "en": ("Door", "Food", "Help", "Lamp", "Phone", "Radio", "Toilet", "TV", "Window"),
    "cs": ("Dveře", "Jídlo", "Pomoc", "Lampa", "Telefon", "Rádio", "Toaleta", "Televize", "Okno"),
    "sk": ("Dvere", "Jedlo", "Pomoc", "Lampa", "Telefón", "Rádio", "Toaleta", "Televízor", "Okno"),
    "de": (
        "Tür",
        "Essen",
        "Hilfe",
        "Lampe",
        "Telefon",
        "Radio",
        "Toilette",
        "Fernseher",
        "Fenster",
    ),
}

PHRASES = {
    "en": {
        "choose": "Blink when your picture lights up",
        "target": "Blink when the marked picture lights up",
        "rest": "Just watch, and choose nothing",
        "paused": "The board is paused",
        "cancel": "Wrong? Blink when it lights up",
        "cancelled": "Cancelled",
        "confirmed": "Chosen",
        "failed": "That did not work",
        "down": "The board is not working",
        "acknowledge": "I am here",
    },
    "cs": {
        "choose": "Mrkněte, když se váš obrázek rozsvítí",
        "target": "Mrkněte, když se rozsvítí označený obrázek",
        "rest": "Jen se dívejte a nic nevybírejte",
        "paused": "Tabule je pozastavena",
        "cancel": "Špatně? Mrkněte, až se rozsvítí",
        "cancelled": "Zrušeno",
        "confirmed": "Vybráno",
        "failed": "Nepodařilo se to",
        "down": "Tabule nefunguje",
        "acknowledge": "Jsem tady",
    },
    "sk": {
        "choose": "Žmurknite, keď sa váš obrázok rozsvieti",
        "target": "Žmurknite, keď sa rozsvieti označený obrázok",
        "rest": "Len sa pozerajte a nič nevyberajte",
        "paused": "Tabuľa je pozastavená",
        "cancel": "Nesprávne? Žmurknite, keď sa rozsvieti",
        "cancelled": "Zrušené",
        "confirmed": "Vybrané",
        "failed": "Nepodarilo sa to",
        "down": "Tabuľa nefunguje",
        "acknowledge": "Som tu",
    },
    "de": {
        "choose": "Blinzeln Sie, wenn Ihr Bild aufleuchtet",
        "target": "Blinzeln Sie, wenn das markierte Bild aufleuchtet",
        "rest": "Nur zuschauen und nichts wählen",
        "paused": "Die Tafel ist angehalten",
        "cancel": "Falsch? Blinzeln, wenn es aufleuchtet",
        "cancelled": "Abgebrochen",
        "confirmed": "Gewählt",
        "failed": "Das hat nicht geklappt",
        "down": "Die Tafel funktioniert nicht",
        "acknowledge": "Ich bin da",
    },
}


def known(language: str) -> str:
    """The built-in language for a tag such as "de-AT". Any other gets English."""
    base = language.partition("-")[0].lower()
    return base if base in PHRASES else "en"


def caption(item: str, language: str) -> str:
    captions = dict[str, str](zip(NEEDS, _CAPTIONS[known(language)], strict=True))
    return captions.get(item.lower(), item)
