"""Each paper's span of data, and the rows of its table with the errors that the paper reports."""

from dataclasses import dataclass

UNTUNED = "search=none"
PLAIN = "decomp=none search=none"
AS_LONG = "trainer.max_steps=1000"  # as the Pyraformer trains


@dataclass(frozen=True)
class Row:
    label: str
    overrides: str = ""
    reported: tuple[float, float] | None = None  # MAE and RMSE, where the paper's load is ours


@dataclass(frozen=True)
class Study:
    experiment: str
    file: str
    span: str
    rows: list[Row]  # the first is the paper's proposal


STUDIES = [
    Study(
        "vmd_msfoa_lstm",
        "australia.csv",
        "data.end=2006-01-31 data.test_start=2006-01-22T16:30",
        [
            Row("VMD-MSFOA-LSTM", "", (71.047, 90.228)),
            Row("VMD-SFOA-LSTM", "search=sfoa", (128.704, 159.040)),
            Row("VMD-LSTM", UNTUNED, (192.615, 281.548)),
            Row("LSTM", PLAIN, (534.675, 670.191)),
        ],
    ),
    Study(
        "ssa_vmd_pyraformer",
        "australia.csv",
        "data.start=2010-01-01 data.test_start=2010-11-25T12:00",
        [
            Row("SSA-VMD, TCN-ISE-Pyraformer", "", (70.1705, 90.9784)),
            Row("the same on grouped EMD", "decomp=emd", (112.2835, 144.5205)),
            Row("the same undecomposed", "decomp=none", (112.8888, 145.4457)),
            Row("Pyraformer without TCN and ISE", f"model=pyraformer_alone {AS_LONG}"),
            Row("VMD-LSTM", f"model=lstm model.hidden=[32,32] {AS_LONG}", (201.8, 252.617)),
            Row("VMD-CNN-LSTM", f"model=cnn_lstm model.hidden=[32,32] {AS_LONG}", (170.1578, 214.7598)),
            Row(
                "VMD-Transformer-BiLSTM",
                f"model=transformer_bilstm model.hidden=32 model.heads=4 model.lr=0.005 {AS_LONG}",
                (147.9242, 175.641),
            ),
            Row("SVM", "model=svr", (416.0191, 483.706)),
        ],
    ),
    Study(
        "fmd_nrbo_lstm",
        "isone.csv",
        "data.start=2006-01-01 data.end=2006-04-10 data.test_start=2006-04-01",
        [
            Row("FMD-NRBO-LSTM"),
            Row("FMD-LSTM", UNTUNED),
            Row("FMD-LSTM, original FMD", f"{UNTUNED} decomp.noise=0 decomp.prune=kurtosis"),
            Row("NRBO-LSTM", "decomp=none"),
            Row("LSTM", PLAIN),
            Row("CNN-GRU-LSTM", f"{PLAIN} model=cnn_gru_lstm"),
            Row("CNN-GRU-LSTM-Attention", f"{PLAIN} model=cnn_gru_lstm_attention"),
        ],
    ),
    Study(
        "wavelet_clssa_lstm",
        "panama.csv",
        "data.start=2018-01-01 data.end=2018-12-31 data.test_start=2018-12-01",
        [
            Row("WNR-CLSSA-LSTM"),
            Row("CLSSA-LSTM, not denoised", "decomp=none"),
            Row("WNR-LSTM", UNTUNED),
            Row("WNR-PSO-LSTM", "search=pso"),
            Row("WNR-GA-LSTM", "search=ga"),
            Row("WNR-SSA-LSTM (salp)", "search=salp"),
            Row("PSO-SVR", "decomp=none model=svr model.head=row search=pso"),
            Row("GA-BP", f"{PLAIN} model=ga_bp model.head=row trainer.max_steps=1000"),
        ],
    ),
    Study(
        "ifla_cnn_bilstm",
        "china_area1.csv",
        "data.start=2014-03-01 data.end=2014-03-31 data.test_start=2014-03-25T19:00",
        [
            Row("IFLA-CNN-BiLSTM"),
            Row("FLA-CNN-BiLSTM", "search=fla"),
            Row("PKO-CNN-BiLSTM", "search=pko"),
            Row("SSA-CNN-BiLSTM (sparrow)", "search=sparrow"),
            Row("CNN-BiLSTM", UNTUNED),
            Row("CNN-BiLSTM, raw weather", f"{UNTUNED} data.perceived_temperature=false"),
            Row("CNN-BiLSTM, no weather", f"{UNTUNED} data.perceived_temperature=false data.known=[]"),
        ],
    ),
]
