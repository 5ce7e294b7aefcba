"""Each paper's span of data, the rows of its table with the errors that it reports, and what it claims."""

from dataclasses import dataclass

UNTUNED = "search=none"
PLAIN = "decomp=none search=none"
FULL = "budget=paper search=none"
AS_LONG = "trainer.max_steps=1000"  # as the Pyraformer trains


@dataclass(frozen=True)
class Row:
    label: str
    overrides: str = ""
    reported: tuple[float, float] | None = None  # MAE and RMSE


@dataclass(frozen=True)
class Claim:
    """That one row has a lower RMSE than another."""

    text: str
    row: str
    rival: str


@dataclass(frozen=True)
class Study:
    name: str
    experiment: str
    file: str
    span: str
    data: str  # in words
    is_papers_data: bool
    rows: list[Row]  # the first is `budget=paper search=none`
    claims: list[Claim]


DEFAULTS = Row("lfnet's defaults", "task=one_step")
PYRAFORMER = "SSA-VMD, TCN-ISE-Pyraformer"
PYRAFORMER_RIVALS = {
    "VMD-LSTM": f"model=lstm model.hidden=[32,32] {AS_LONG}",
    "VMD-CNN-LSTM": f"model=cnn_lstm model.hidden=[32,32] {AS_LONG}",
    "VMD-Transformer-BiLSTM": f"model=transformer_bilstm model.hidden=32 model.heads=4 model.lr=0.005 {AS_LONG}",
    "SVM": "model=svr",
}


def full(label: str) -> str:
    return f"{label}, full size"


def beats(row: str, *rivals: str) -> list[Claim]:
    return [Claim(f"It beats {rival}", row, rival) for rival in rivals]


def pyraformer_rivals(*reported: tuple[float, float]) -> list[Row]:
    return [Row(*rival, errors) for rival, errors in zip(PYRAFORMER_RIVALS.items(), reported, strict=True)]


STUDIES = [
    Study(
        "msfoa",
        "vmd_msfoa_lstm",
        "australia.csv",
        "data.end=2006-01-31 data.test_start=2006-01-22T16:30",
        "New South Wales, January 2006",
        True,
        [
            Row(full("VMD-MSFOA-LSTM"), FULL, (71.047, 90.228)),
            Row(full("the same undecomposed"), f"{FULL} decomp=none"),
            Row("VMD-MSFOA-LSTM", "", (71.047, 90.228)),
            Row("VMD-SFOA-LSTM", "search=sfoa", (128.704, 159.040)),
            Row("VMD-LSTM", UNTUNED, (192.615, 281.548)),
            Row("LSTM", PLAIN, (534.675, 670.191)),
        ],
        [
            Claim("VMD helps, at full size", full("VMD-MSFOA-LSTM"), full("the same undecomposed")),
            Claim("VMD helps the untuned LSTM", "VMD-LSTM", "LSTM"),
            Claim("The search helps", "VMD-MSFOA-LSTM", "VMD-LSTM"),
            Claim("MSFOA beats SFOA", "VMD-MSFOA-LSTM", "VMD-SFOA-LSTM"),
        ],
    ),
    Study(
        "pyraformer",
        "ssa_vmd_pyraformer",
        "australia.csv",
        "data.start=2010-01-01 data.test_start=2010-11-25T12:00",
        "New South Wales, 2010",
        True,
        [
            Row(full(PYRAFORMER), FULL, (70.1705, 90.9784)),
            Row(PYRAFORMER, "", (70.1705, 90.9784)),
            Row("the same on grouped EMD", "decomp=emd", (112.2835, 144.5205)),
            Row("the same undecomposed", "decomp=none", (112.8888, 145.4457)),
            Row("the same undecomposed, window of a week", "decomp=none task.window=7d"),
            Row("Pyraformer without TCN and ISE", f"model=pyraformer_alone {AS_LONG}"),
            *pyraformer_rivals(
                (201.8, 252.617), (170.1578, 214.7598), (147.9242, 175.641), (416.0191, 483.706)
            ),
        ],
        [
            Claim("Tuned VMD helps", PYRAFORMER, "the same undecomposed"),
            Claim(
                "Tuned VMD beats a longer window (assumed)",
                PYRAFORMER,
                "the same undecomposed, window of a week",
            ),
            Claim("Tuned VMD beats grouped EMD", PYRAFORMER, "the same on grouped EMD"),
            Claim("TCN and ISE help (assumed)", PYRAFORMER, "Pyraformer without TCN and ISE"),
            *beats(PYRAFORMER, *PYRAFORMER_RIVALS),
        ],
    ),
    Study(
        "pyraformer_delhi",
        "ssa_vmd_pyraformer",
        "delhi.csv",
        "data.start=2018-06-01 data.end=2018-06-30 data.test_start=2018-06-28",
        "Delhi, June 2018",
        False,
        [
            Row(full(PYRAFORMER), f"{FULL} decomp.min_alpha=1888 decomp.max_alpha=1888", (23.0579, 27.2803)),
            Row(PYRAFORMER, "", (23.0579, 27.2803)),
            Row("the same undecomposed", "decomp=none"),
            *pyraformer_rivals(
                (54.6295, 66.2327), (43.3154, 52.0258), (25.9815, 32.7149), (143.2981, 167.7249)
            ),
        ],
        [
            Claim("Tuned VMD helps (assumed)", PYRAFORMER, "the same undecomposed"),
            *beats(PYRAFORMER, *PYRAFORMER_RIVALS),
        ],
    ),
    Study(
        "nrbo",
        "fmd_nrbo_lstm",
        "isone.csv",
        "data.start=2006-01-01 data.end=2006-04-10 data.test_start=2006-04-01",
        "New England, 100 days of 2006",
        False,
        [
            Row(full("FMD-LSTM"), FULL),
            Row(full("LSTM"), f"{FULL} decomp=none", (13.6075, 18.9377)),
            Row("FMD-NRBO-LSTM", "", (5.6403, 7.2822)),
            Row("FMD-LSTM", UNTUNED),
            Row("FMD-LSTM, original FMD", f"{UNTUNED} decomp.noise=0 decomp.prune=kurtosis"),
            Row("NRBO-LSTM", "decomp=none"),
            Row("LSTM", PLAIN, (13.6075, 18.9377)),
            Row("CNN-GRU-LSTM", f"{PLAIN} model=cnn_gru_lstm", (13.6451, 16.6752)),
            Row("CNN-GRU-LSTM-Attention", f"{PLAIN} model=cnn_gru_lstm_attention", (12.7748, 14.9213)),
        ],
        [
            Claim("FMD helps, at full size", full("FMD-LSTM"), full("LSTM")),
            Claim("FMD helps the tuned LSTM", "FMD-NRBO-LSTM", "NRBO-LSTM"),
            Claim("The improved FMD beats the original", "FMD-LSTM", "FMD-LSTM, original FMD"),
            *beats("FMD-NRBO-LSTM", "LSTM", "CNN-GRU-LSTM", "CNN-GRU-LSTM-Attention"),
        ],
    ),
    Study(
        "clssa",
        "wavelet_clssa_lstm",
        "panama.csv",
        "data.start=2018-01-01 data.end=2018-12-31 data.test_start=2018-12-01",
        "Panama, 2018",
        False,
        [
            Row(full("WNR-LSTM"), FULL, (55.2243, 67.4277)),
            Row("WNR-CLSSA-LSTM", "", (24.4020, 33.0667)),
            Row("CLSSA-LSTM, not denoised", "decomp=none"),
            Row("WNR-LSTM", UNTUNED, (55.2243, 67.4277)),
            Row("WNR-PSO-LSTM", "search=pso", (36.2931, 44.4257)),
            Row("WNR-GA-LSTM", "search=ga", (38.7189, 47.5807)),
            Row("WNR-SSA-LSTM (salp)", "search=salp", (40.5676, 49.2225)),
            Row("PSO-SVR", "decomp=none model=svr model.head=row search=pso", (54.4323, 63.5578)),
            Row("GA-BP", f"{PLAIN} model=ga_bp model.head=row trainer.max_steps=1000", (40.9676, 50.3437)),
        ],
        [
            Claim("The search helps", "WNR-CLSSA-LSTM", "WNR-LSTM"),
            Claim("Denoising helps (assumed)", "WNR-CLSSA-LSTM", "CLSSA-LSTM, not denoised"),
            Claim("CLSSA beats PSO", "WNR-CLSSA-LSTM", "WNR-PSO-LSTM"),
            Claim("CLSSA beats GA", "WNR-CLSSA-LSTM", "WNR-GA-LSTM"),
            Claim("CLSSA beats the salp swarm", "WNR-CLSSA-LSTM", "WNR-SSA-LSTM (salp)"),
            *beats("WNR-CLSSA-LSTM", "PSO-SVR", "GA-BP"),
        ],
    ),
    Study(
        "ifla",
        "ifla_cnn_bilstm",
        "china_area1.csv",
        "data.start=2014-03-01 data.end=2014-03-31 data.test_start=2014-03-25T19:00",
        "a region of China, March 2014",
        False,
        [
            Row(full("IFLA-CNN-BiLSTM"), FULL, (8.82, 13.05)),
            Row("IFLA-CNN-BiLSTM", "", (8.82, 13.05)),
            Row("FLA-CNN-BiLSTM", "search=fla", (12.47, 14.97)),
            Row("PKO-CNN-BiLSTM", "search=pko", (16.51, 22.10)),
            Row("SSA-CNN-BiLSTM (sparrow)", "search=sparrow", (10.61, 14.89)),
            Row("CNN-BiLSTM", UNTUNED),
            Row("CNN-BiLSTM, raw weather", f"{UNTUNED} data.perceived_temperature=false"),
            Row("CNN-BiLSTM, no weather", f"{UNTUNED} data.perceived_temperature=false data.known=[]"),
        ],
        [
            Claim("The search helps (assumed)", "IFLA-CNN-BiLSTM", "CNN-BiLSTM"),
            Claim("IFLA beats FLA", "IFLA-CNN-BiLSTM", "FLA-CNN-BiLSTM"),
            Claim("IFLA beats PKO", "IFLA-CNN-BiLSTM", "PKO-CNN-BiLSTM"),
            Claim("IFLA beats the sparrow search", "IFLA-CNN-BiLSTM", "SSA-CNN-BiLSTM (sparrow)"),
            Claim("Perceived temperature beats raw weather", "CNN-BiLSTM", "CNN-BiLSTM, raw weather"),
            Claim("Perceived temperature beats no weather", "CNN-BiLSTM", "CNN-BiLSTM, no weather"),
        ],
    ),
]
