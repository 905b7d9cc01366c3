"""The methods of `Run` that read what the case's [record] gathered."""

from functools import cached_property
from pathlib import Path
from typing import Any

from zakfast.cases import casefile
from zakfast.cases.case import Case, parse
from zakfast.cases.problem import Problem
from zakfast.cases.tables.radar import Radar
from zakfast.errors import checks
from zakfast.model import Plasma
from zakfast.model.waves import Waves
from zakfast.runs.records import spectra
from zakfast.runs.records.radar import radar_lines
from zakfast.runs.records.series import ModeSeries, chosen_modes, samples_during
from zakfast.runs.units import Units
from zakfast.storage.folder import MEAN, Folder
from zakfast.storage.records import Records


class RecordedRun:
    """A base of `Run`, which sets `path` and `_folder`, and knows the `_waves`."""

    path: Path
    _folder: Folder

    @property
    def _waves(self) -> Waves | None:
        raise NotImplementedError

    def spectrum(
        self, name: str = "E", omega: bool = False, *, segment: int | None = None, si: bool = False, during: Any = None
    ) -> Any:
        """The spectrum that the case's [record] gathered.

        Parameters
        ----------
        name : str, default "E"
            A recorded field: "E" or "u". The powers of a vector's components are summed.
        omega : bool, default False
            Resolve the modes whose series were kept in frequency too. A wave exp(i(kx − ωt)) lies at (k, ω).
        segment : int, optional
            The samples in a segment of Welch's method. Longer ones resolve ω better, and are noisier.
        si : bool, default False
            Convert to SI units, with `units` attributes. The run must have a plasma.
        during : (float, float), optional
            Use only the samples between these two times, and only the modes whose series were kept.
            A time is in the model's units, whatever `si` is, unless it states a unit, as "30 ms" does.
            None leaves an end open.

        Returns
        -------
        xarray.DataArray
            The mean of |f̂|² over kx[, ky, kz], which sums to the mean of |f|². With `omega` or `during` it is over kx,
            or over mode if a mode lies off the first axis, and sums to the power of those modes.

        Examples
        --------
        >>> case = {"grid": {"shape": 16}, "initial": {"E": "0.1*exp(2j*x)"}, "record": {"k_max": 2}}
        >>> case |= {"time": {"scheme": "etd4", "tau": 0.05, "end": 20}, "output": {"every": 20}}
        >>> run = zf.run(case, "out")
        >>> float(run.spectrum("E").idxmax()), round(float(run.spectrum("E", omega=True).sel(kx=2).idxmax()))
        (2.0, 4)
        """
        units = self._units(si)
        if not checks.flag("omega", omega) and during is None:
            records = self._records
            return spectra.mean_spectrum(records, _field(records, name)).labelled(units)
        series = self._series(name, None, during, si)
        spectrum = spectra.frequency_spectrum(series, segment) if omega else spectra.spectrum_of_series(series)
        return spectrum.labelled(units)

    def spectrogram(
        self, name: str = "E", mode: Any = None, *, segment: int | None = None, si: bool = False, during: Any = None
    ) -> Any:
        """The frequency spectrum of recorded modes, as it changes in time.

        Parameters
        ----------
        name : str, default "E"
            A recorded field: "E" or "u".
        mode : sequence of int, optional
            The numbers j of k = 2πj/length, one for each axis, or a list of such modes, whose powers are summed.
            By default all modes whose series were kept.
        segment : int, optional
            The samples in a segment. Longer ones resolve ω better, and t worse. By default about 2√samples.
        si, during
            As in `spectrum`.

        Returns
        -------
        xarray.DataArray
            Over t and omega. At each t, it sums to the mean of |f̂|² in the Hann window around that time.

        Examples
        --------
        >>> case = {"grid": {"shape": 16}, "initial": {"E": "0.1*exp(2j*x)"}, "record": {"k_max": 2}}
        >>> case |= {"time": {"scheme": "etd4", "tau": 0.05, "end": 20}, "output": {"every": 20}}
        >>> run = zf.run(case, "out")
        >>> run.spectrogram("E", mode=[2]).dims
        ('t', 'omega')
        """
        units, series = self._units(si), self._series(name, mode, during, si)
        if waves := self._waves:
            series.warn_if_aliased(waves, "this spectrogram")
        return spectra.spectrogram(series, segment).labelled(units)

    def radar(self, *, during: Any = None, segment: int | None = None, spectrogram: bool = False) -> Any:
        """The plasma lines and the ion line that the radar of record.radar sees. The first axis points towards it.

        The ion line is that of a fluid model, whose two peaks are sharper than in kinetic theory.

        Parameters
        ----------
        during, segment
            As in `spectrum`.
        spectrogram : bool, default False
            Resolve the lines in time too.

        Returns
        -------
        xarray.Dataset
            `upshifted`, `downshifted` and `ion`: the power of the electron density in each bin, in m⁻⁶. Each lies over
            its own Doppler shift in Hz, such as `frequency_ion`, and with `spectrogram` first over t, in s.
            The attribute `wavenumber` is that of the box's nearest mode, and `bragg_wavenumber` is 4πf/c, in rad/m.

        Examples
        --------
        >>> case = {"plasma": {"density": 2e11, "Te": 2000, "Ti": 1000}, "grid": {"shape": 64, "length": "3.3459*m"}}
        >>> case |= {"initial": {"kind": "thermal"}, "time": {"scheme": "etd4", "tau": "0.1*us", "end": "20*us"}}
        >>> run = zf.run(case | {"record": {"radar": 224e6}}, "out")
        >>> sorted(run.radar())
        ['downshifted', 'ion', 'upshifted']
        """
        if not (radar := self._radar) or not (waves := self._waves):
            raise ValueError(f"the run in {self.path} had no radar: give its [record] one, as in radar = 930e6")
        records = self._records
        samples = samples_during(records, during, self._plasma, si=True)
        return radar_lines(records, radar, waves, samples, segment, checks.flag("spectrogram", spectrogram))

    @cached_property
    def probes(self) -> Any:
        """E and u at the grid points nearest to record.points, as an `xarray.Dataset` over t and point."""
        return self._probes(si=False)

    @cached_property
    def probes_si(self) -> Any:
        """`probes` in SI units, with `units` attributes. The run must have a plasma."""
        return self._probes(si=True)

    def _probes(self, si: bool) -> Any:
        return spectra.probes(self._records, self._units(si))

    def _series(self, name: str, mode: Any, during: Any, si: bool) -> ModeSeries:
        records = self._records
        name, modes = _field(records, name), chosen_modes(records, mode)
        return ModeSeries(records, name, modes, samples_during(records, during, self._plasma, si))

    @property
    def _records(self) -> Records:
        case = self._case
        if not (case.record if case else self._folder.records.exists()):
            raise ValueError(
                f"the run in {self.path} recorded nothing: give its case a [record] table with every = ..."
            )
        if not (self._folder.records / MEAN).exists():
            raise ValueError(f"{self.path} has no records yet: they come after record.start, with each checkpoint")
        is_vector = case is not None and case.model.field not in (None, "scalar")
        return Records(self._folder.records, is_vector)

    @cached_property
    def _case(self) -> Case | None:
        """The run's case; None if its case.toml is empty, since no case describes its system."""
        tables = casefile.read(self._folder.case)
        return parse(tables) if tables else None

    @property
    def _radar(self) -> Radar | None:
        if not (case := self._case) or not case.record or not case.record.radar:
            return None
        return case.record.radar_on(Problem(case).grid, self._plasma)

    @property
    def _plasma(self) -> Plasma | None:
        return self._case.plasma.plasma() if self._case and self._case.plasma else None

    def _units(self, si: bool) -> Units:
        if checks.flag("si", si) and not self._plasma:
            raise ValueError(
                f"the run in {self.path} has no plasma, and so no SI units: give its case a [plasma] table"
            )
        return Units(self._plasma if si else None)


def _field(records: Records, name: Any) -> str:
    return checks.choice("the field of a spectrum", name, records.fields)
