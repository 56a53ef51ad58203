import os
from types import SimpleNamespace
K = SimpleNamespace(span=int(os.environ.get("SPAN",1)), lift=.5, c0=1., dw=1., shrink_min=.1, shrink_n=700, floor=32, tilt=.5, trim=25, rew=1., sig=3., rep=.1, skip=.1, wp=1., wild=.3, slope=0., cap=.6, entry=1., gap=4, abandon=3., hold=2,
 lrate=.15, srate=.05, l0=1.5, s0=3., look=5., look_conf=.6, nb=1., per=4, kmax=8, coarse=12, fine=8, kit=4, odd=1.5, clip=4., head=1280, beam=5., gen=1., ca=0., cb=0.,trep=.1,tskip=.1,vit=3, shape0=60, nw=0.)
