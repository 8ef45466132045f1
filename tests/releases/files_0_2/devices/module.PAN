PVObject_=pvModule
  Version=7.2
  PVObject_Commercial=pvCommercial
    Manufacturer=Simulated
    Model=Example
  End of PVObject pvCommercial
  Technol=mtSiMono
  BifacialityFactor=0.750
End of PVObject pvModule
