import os
from types import SimpleNamespace
K = SimpleNamespace(span=int(os.environ.get("SPAN",1)), lift=.5, c0=1., dw=1., shrink_min=.03, shrink_n=700, floor=27, tilt=.5, trim=25, rew=1., sig=3., rep=.1, skip=.1, wp=.7, wild=.5, slope=.05, cap=.8, entry=1., gap=4, abandon=3., hold=2,
 lrate=.06, srate=.025, l0=1.5, s0=3., look=5., look_conf=.6, nb=1., per=4, kmax=8, coarse=12, fine=8, kit=4, odd=1.5, clip=4., head=1280, beam=8., gen=1., ca=.03, cb=0.,trep=.03,tskip=.03,vit=3, shape0=60, nw=0.04, stray=1.3, c8=8, tpause=0., both=0, lim=.4, ns=0., cm=0., cw=1., rew2=1., memory=35, sure=.85, doubt=5., bonus=.85, allow=.17, gw=.5, debt=2.7, credit=5.4, lo=.2, gb=.5, ps=0., fs=1., faint=.3, lp=.5, tp=0., stretch=1.)
