"""The two products, and the four samples that cross them with the two studies."""

from dataclasses import dataclass

from .settings import HoSettings, StudySettings


@dataclass(frozen=True)
class Product:
    code: str
    """Its PRODUCT_TYPE in the account table."""
    stem: str
    """Its part in the names of files and columns."""
    title: str

    @property
    def balance_column(self) -> str:
        return f"{self.stem}_bal"

    @property
    def count_column(self) -> str:
        return f"N_{self.stem}"


CARDS = Product("BC", "bc", "Credit cards")
HELOCS = Product("HE", "heloc", "HELOCs")
PRODUCTS = {product.stem: product for product in (CARDS, HELOCS)}


@dataclass(frozen=True)
class Design:
    """One sample, with the settings that apply to it."""

    tag: str
    product: Product
    study: StudySettings
    province: str | None
    share: float
    breaks: list[float]

    @property
    def stem(self) -> str:
        return f"AB_{self.product.stem}" if self.province else self.product.stem

    @property
    def place(self) -> str:
        return {None: "Canada", "AB": "Alberta"}.get(self.province, f"province {self.province}")

    @property
    def title(self) -> str:
        return f"{self.product.title}, {self.place}"


def designs(settings: HoSettings) -> list[Design]:
    canada, alberta, states = settings.canada, settings.alberta, settings.states
    return [
        Design("CC", CARDS, canada, None, canada.card_share, states.card_breaks),
        Design("HE", HELOCS, canada, None, canada.heloc_share, states.heloc_breaks),
        Design("AB_CC", CARDS, alberta, alberta.province, alberta.card_share, states.card_breaks),
        Design(
            "AB_HE", HELOCS, alberta, alberta.province, alberta.heloc_share, states.heloc_breaks
        ),
    ]
